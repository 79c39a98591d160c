"""PyTorch and the sbi package, run in an environment of their own and reached through a pipe."""

"""ELFI, run in an environment of its own and reached through a pipe."""

"""What the manual, the tests and the benchmarks share, and users do not need."""

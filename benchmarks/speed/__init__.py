"""The cost of choosing a batch and of a result."""

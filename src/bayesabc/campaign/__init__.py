"""A study from the inside: its options, its trials, and the choice of the next."""

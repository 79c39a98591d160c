"""The tasks and the score of the SBI benchmark (Lueckmann et al. 2021)."""

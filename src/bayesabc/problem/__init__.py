"""Priors, parameter transforms, distances and the record of simulations."""

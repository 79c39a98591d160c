"""Solvers with dozens to a thousand parameters, against long MCMC and beside ES-MDA."""

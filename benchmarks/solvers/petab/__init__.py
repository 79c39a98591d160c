"""Published models of systems biology, read from PEtab and compiled, so that MCMC is affordable."""

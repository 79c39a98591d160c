"""The loop of ask, simulate and tell, with its outages, its progress and its stopping rule."""

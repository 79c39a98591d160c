"""An agent-based epidemic from Starsim: a fit, and then a vaccine campaign."""

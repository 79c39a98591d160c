"""Laws of summaries given the parameters, which serve the posterior and the evidence alike."""

"""Running simulations: `infer`, and real runs for a prediction."""

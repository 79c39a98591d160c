"""Running simulations: `infer`, its worker processes, its progress bar and its stopping rule."""

"""Drawing from, and integrating over, an unnormalised density. Knows nothing of ABC."""

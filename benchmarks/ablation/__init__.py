"""What each part of the method earns: the error with it, and without."""

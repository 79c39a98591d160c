"""Accuracy on problems that are awkward in the ways that real simulators are."""

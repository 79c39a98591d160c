"""Simulators with no noise of their own, whose data have an error that `noise` states."""

"""An external program as a simulator: its arguments, its templates and what it writes."""

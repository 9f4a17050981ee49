"""A user's function as an `Algorithm`."""

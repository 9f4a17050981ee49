"""The result store: writing it, reading it, and what is found from it."""

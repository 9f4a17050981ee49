"""Tasks, and the worker processes that run them."""

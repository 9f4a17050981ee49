"""What only the built-in algorithms share."""

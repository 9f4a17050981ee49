"""Lower bounds, and the strict model for CP-SAT."""

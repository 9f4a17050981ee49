"""The strict model solved exactly, by CP-SAT."""

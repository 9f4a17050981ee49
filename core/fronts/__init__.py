"""Several objectives: the referee that keeps a front, and how fronts are measured."""

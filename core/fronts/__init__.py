"""Several objectives: sets of points, and how fronts are measured."""

"""Documents, and how they become HTML, LaTeX and CSV."""

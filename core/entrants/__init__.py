"""A function, a MATLAB file or a program as an `Algorithm`, and the dry run that tries it."""

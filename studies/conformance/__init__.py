"""The checks that every algorithm should pass, from the command line or from pytest."""

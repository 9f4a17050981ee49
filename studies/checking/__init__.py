"""The checks that every algorithm plugin should pass, from the command line or from pytest."""

"""The travelling salesman, from TSPLIB files."""

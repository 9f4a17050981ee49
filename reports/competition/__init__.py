"""The CEC competitions: their tables, their entrants' files, and their scores."""

"""Tests and intervals, with no drawing or wording."""

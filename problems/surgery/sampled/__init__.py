"""A plan's fitness over sampled days: scenarios of durations, and futures of emergencies."""

"""A plan meets durations and emergencies that nobody knew."""

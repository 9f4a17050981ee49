"""Schedules in reports. It is a plugin: the general report knows nothing of it."""

"""The day as data: instances, their files, sampled days and schedules."""

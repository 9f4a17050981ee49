"""Defaults from the first release, which knew only scheduling. Programs and stores rely on them."""

#: Of a study file that names no problem, and of a problem plugin that names no objective.
PROBLEM, OBJECTIVE = "surgery", "makespan"
#: Any study could be asked for these tables. One that has no such rows gives the columns alone.
TABLES = {
    "schedules": "case arrival stage room staff setup_start start end leave release",
    "emergencies": "case arrival delay time_to_surgery limit over_limit",
    "violations": "kind count",
}

#: Keys of `[tuning]` by their earlier names.
TUNING_KEYS = {"training_days": "training_replications", "test_days": "test_replications"}

#: The settings of the one problem that allowed violations before a problem could say so.
ALLOWED_VIOLATIONS = {"name": PROBLEM, "model": "paper"}

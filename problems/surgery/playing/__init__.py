"""Playing a day: its replans, hidden durations, plans for a hold risk, and trade-offs."""

"""The times that a schedule's sequences give, and bounds on them. Nothing here is compiled."""

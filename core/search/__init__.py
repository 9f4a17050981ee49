"""The search: it stands between an algorithm and a problem, and counts every evaluation."""

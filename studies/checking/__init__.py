"""How a study checks itself: signatures of its instances, and replays of its runs."""

"""A zip file from which a reviewer can repeat a study."""

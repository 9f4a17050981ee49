"""Where compiled code and fonts are kept."""

import os
from pathlib import Path

import platformdirs


def cache_folder() -> Path:
    """`SURGBENCH_CACHE`, or else the user's cache folder."""
    return Path(os.environ.get("SURGBENCH_CACHE") or platformdirs.user_cache_dir("surgbench"))

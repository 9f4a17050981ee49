"""Search spaces: what a genome may be."""

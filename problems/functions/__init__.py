"""Benchmark functions: any pymoo problem, and the suites of IOHexperimenter."""

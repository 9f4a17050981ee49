"""The Numba machinery: compiling with a cache, calls by address, and clocks that skip both."""

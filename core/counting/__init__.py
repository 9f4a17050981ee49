"""The compiled state of a search, and the kernels that count an evaluation."""

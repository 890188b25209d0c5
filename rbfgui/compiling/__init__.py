"""Compiling the inner loops with numba, and keeping their machine code between runs."""

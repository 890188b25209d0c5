"""Kernels, polynomials, trees, dense algebra, fast summation and the thread pool."""

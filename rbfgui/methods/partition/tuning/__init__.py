"""Choosing the kernel, ε, smoothing and anisotropy by leave-one-out on a sample of patches."""

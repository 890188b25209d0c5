"""Work made of many fits: validation, automatic choice, sweeps and the published tables."""

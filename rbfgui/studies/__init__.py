"""Work made of many fits: accuracy, residuals, sweeps, convergence and the published tables."""

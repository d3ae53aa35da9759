"""Studies on top of the solvers: simulation, sweeps, and the paper's experiments."""

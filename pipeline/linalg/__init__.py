"""Direct, multigrid and distributed solvers, eigenvalues and null spaces."""

"""What `CpSolver.solve` is made of."""

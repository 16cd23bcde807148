"""Finding a minimal set of constraints that have no solution together."""

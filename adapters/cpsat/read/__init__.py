"""From a CP-SAT model to ours."""

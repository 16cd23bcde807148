"""From the expressions of a CPMpy model to a model of ours."""

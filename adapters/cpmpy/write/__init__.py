"""From the result of the pipeline, or from a model of ours, to CPMpy constraints."""

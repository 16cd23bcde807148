"""The presolve pipeline, which knows no host: read, tabulate, filter, eliminate, write, postsolve."""

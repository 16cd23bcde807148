"""All solutions of an engine as one decision-DNNF: compiling it, the passes over it, and its file."""

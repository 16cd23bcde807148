"""All solutions of an engine as one decision diagram: compiling it, and the passes over it."""

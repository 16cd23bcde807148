"""From a filtered model back to a problem for a solver that searches by itself."""

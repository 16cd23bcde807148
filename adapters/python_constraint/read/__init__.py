"""From a python-constraint problem to our terms. Only `translation` and its helpers load the engine."""

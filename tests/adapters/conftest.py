from importlib.util import find_spec

_NEEDED = {
    "cpsat": "ortools",
    "test_pywrapcp.py": "ortools",
    "python_constraint": "constraint",
    "cpmpy": "cpmpy",
}
# Without CPMpy, the folder of its tests is found in its place. That has no origin.
collect_ignore = [tests for tests, host in _NEEDED.items() if not getattr(find_spec(host), "origin", None)]

"""The parts of a written file: ids, constraints, and what ACE needs."""

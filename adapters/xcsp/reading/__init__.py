"""From the elements of a file to a stated model. Start at `version3` or `version2`."""

"""Rules such as "Road requires Disc": where they are, what they say, and the constraints that they become."""

"""From what a person points at to a correction: gray spots, white and black points, paper, and colour charts."""

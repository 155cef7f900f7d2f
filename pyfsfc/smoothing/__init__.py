"""From irregular readings to curves on a grid, one feature at a time."""

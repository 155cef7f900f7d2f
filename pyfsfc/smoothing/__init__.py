"""From irregular readings to curves on a grid, a block of features at a time."""

"""Sizes past which pyfsfc refuses at once, instead of exhausting the machine. docs/input.md states them."""

GRID_POINTS = 10_000
CURVE_BYTES = 8 * 2**30
CATEGORY_LEVELS = 200
CLASSES = 50
MODEL_BYTES = 2**30
# The square of a reading must stay finite.
MAGNITUDE = 1e150

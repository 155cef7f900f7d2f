"""The forms in which a feature can be the outcome. Each takes a specimen and its context."""

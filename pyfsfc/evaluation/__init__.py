"""Outer folds, and comparisons with rival methods."""

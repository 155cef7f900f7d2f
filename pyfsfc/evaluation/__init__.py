"""Nested cross-validation, external validation, and comparisons with baseline methods."""

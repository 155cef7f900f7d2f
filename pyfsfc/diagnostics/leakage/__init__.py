"""Tests for target leakage: features that are the outcome in another form."""

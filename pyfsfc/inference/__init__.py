"""Tests and intervals: the evidence for each feature, and the size of its effect. See docs/evidence.md."""

"""Choosing the penalty and the features. Everything here works on a design and class codes, without names."""

"""Choosing the penalty and the features. Everything here works on a design and a loss, without names."""

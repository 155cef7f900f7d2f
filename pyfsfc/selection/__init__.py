"""Choosing the penalty and the features. All but ``splitting.py`` work on a design and a loss alone."""

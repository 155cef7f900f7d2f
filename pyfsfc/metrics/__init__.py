"""Measures of discrimination and calibration, and their bootstrap intervals. They know no outcome."""

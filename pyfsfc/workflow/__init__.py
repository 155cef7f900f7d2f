"""The one way from options to a fit, and from new tables to a prediction. Both front ends take it."""

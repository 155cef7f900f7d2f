"""Plots of a fitted model, and the page that holds them."""

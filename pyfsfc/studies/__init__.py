"""The paper's simulation and SHARE analysis, and comparisons of methods."""

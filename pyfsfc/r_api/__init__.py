"""What the R package asks of Python."""

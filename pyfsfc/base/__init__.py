"""What every layer shares: errors, wording, array types, checks, limits, workers and safe writing."""

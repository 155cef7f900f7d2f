"""What every layer shares: errors, warnings, wording, array types, checks, limits, workers and safe writing."""

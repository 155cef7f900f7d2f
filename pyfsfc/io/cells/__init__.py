"""What cells mean: numbers, times, levels and labels."""

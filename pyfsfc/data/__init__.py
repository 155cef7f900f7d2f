"""Tables, arrays and labels, cleaned in one place."""

"""Files, frames and arrays as a user has them, turned into the one kind of data that later layers know."""

"""A table from any source, before its columns have a meaning."""

"""The calls that run every stage in turn."""

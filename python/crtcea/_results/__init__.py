"""From fits to pooled estimates, and their text and JSON."""

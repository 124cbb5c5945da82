"""A trial before any model: what is missing, and what might explain it."""

"""Simulation studies: scenarios crossed with methods, and how well each method did."""

"""One trial under several approaches to missing data and several cost models."""

"""A first evaluation file, guessed from the files in a folder."""

"""One file that holds a whole pre-specified evaluation."""

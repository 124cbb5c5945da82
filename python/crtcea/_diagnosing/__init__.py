"""Whether the imputations can be trusted, and whether there are enough of them."""

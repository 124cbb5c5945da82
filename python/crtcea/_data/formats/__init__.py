"""From a file of any format to a `Table`. What the cells mean is left to `Trial`."""

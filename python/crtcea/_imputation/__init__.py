"""From a `Trial` to its imputations."""

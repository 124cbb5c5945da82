"""Every choice of an evaluation, the rule for changing them, and the file that holds them."""

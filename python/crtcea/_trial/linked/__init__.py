"""The files that are joined to the main one by the person's id."""

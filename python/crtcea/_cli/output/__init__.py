"""What the commands that make tables and figures share."""

"""A module for each command, with `add_command(commands)`. Its parser's defaults include
`run(arguments)`. Every module loads at start-up, so each imports heavy libraries only in `run`."""

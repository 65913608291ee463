"""Words the result of each command, in a module or a package of its name."""

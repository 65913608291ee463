"""Does the work of each command. A workflow prints nothing: it returns a record and exit code."""

"""What each command does. A workflow prints nothing, and returns a record with its exit code."""

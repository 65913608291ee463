"""The front end: from {log} text to a checked, typed machine and its VCs."""

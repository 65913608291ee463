"""Table 1: theorems bound to the artifacts that prove them, and the replication."""

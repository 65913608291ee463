"""States what a certificate claims of a machine, and searches for the proofs."""

"""Searches for proofs, witnesses and runs, with Z3 and the evaluator."""

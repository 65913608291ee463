"""Weakens a machine one condition at a time, to see which conditions its proofs need."""

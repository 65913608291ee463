"""Compile the Coq development, and decide which of its theorems to accept."""

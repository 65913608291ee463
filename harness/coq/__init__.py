"""Compiles the Coq development, and decides which of its theorems to accept."""

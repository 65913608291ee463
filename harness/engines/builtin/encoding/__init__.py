"""Encodes the formulas and values of the core logic as SMT terms."""

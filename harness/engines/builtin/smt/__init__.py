"""Writes SMT-LIB text, and runs Z3 on it."""

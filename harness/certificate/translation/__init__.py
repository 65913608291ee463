"""Translates the clauses, types and values of a spec into Coq."""

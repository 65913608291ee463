"""Writes a machine and its proofs as a Coq development, a *certificate*, and has Coq check it.

It starts from the clauses of the spec, and shares no translation with the engines.
"""

"""Reduces {log} to a small typed logic: membership, equality, comprehension and quantifiers.

This is the *core logic*, which the builtin engine encodes for Z3. To *lower* a formula is to
translate it into that logic.
"""

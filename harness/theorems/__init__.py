"""Builds the table of a policy's theorems: what each row rests on, and its verdict.

A *row* is a theorem, stated as a sentence. An *artifact* is one thing that it rests on, such as an
invariant, a {log} theorem or a Coq theorem. A row is proved if all its artifacts are.
"""

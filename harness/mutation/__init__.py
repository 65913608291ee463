"""Weakens a machine one condition at a time, to see which conditions its proofs need.

A *mutant* is the machine with one such edit. It is *caught* if a VC that was proved no longer
holds, and *survives* if all still do.
"""

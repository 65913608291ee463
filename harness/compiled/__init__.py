"""Compiles the formulas of a machine to Python that runs on indexed sets.

The cost of a step then follows what it looks up and changes, not the size of the state. It is only
for running a machine: no verdict of `verify` rests on it.
"""

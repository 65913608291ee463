"""Reads worlds, and gives their names and values the types and constants of a machine.

A *world* lists the subjects, objects and other values that a machine runs with. They
come in *sorts*, such as `subject` and `object`, and may have *attributes*, such as a dataset.

The `WorldMapping` of a policy's family says which sorts and attributes the family needs, how they
become the values of the machine's parameters, and which state variables hold the reads, the writes
and the conflicts.
"""

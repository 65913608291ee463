"""Reads worlds, and gives their names and values the types and constants of a machine.

A *world* lists the subjects, objects and other values that a machine runs with.
"""

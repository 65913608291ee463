"""Runs of a machine in one finite world: simulation, exploration and comparison.

Start at `instance.py`, which puts the two together. `simulator.py` answers requests one by one, and
`search/` goes through all runs. `harness.worlds` defines a world.
"""

"""Runs of a machine in one finite world: simulation, exploration and comparison."""

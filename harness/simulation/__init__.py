"""Runs a model on concrete worlds: scenarios, leaks, exploration and comparison."""

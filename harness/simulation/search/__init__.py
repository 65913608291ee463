"""Searches the states that a machine can reach in one world."""

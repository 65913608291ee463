"""Reads {log} text into a checked state machine and its verification conditions (VCs)."""

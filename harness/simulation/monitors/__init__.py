"""Monitors, which follow a run and say when it breaks the sentence of a row."""

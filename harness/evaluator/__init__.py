"""Runs {log} formulas on ground values in Prolog, to confirm witnesses and to simulate."""

"""Holds what every layer uses: errors, files, values, processes and the shipped data."""

"""Drawings of runs: a run is cut into frames, one for each step, which are laid out as SVG."""

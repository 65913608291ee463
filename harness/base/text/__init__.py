"""Reads and writes text: encodings, files, TOML and CSV."""

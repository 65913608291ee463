"""Reads a family of policies: its family.toml, its types, and how a world fills its variables."""

"""Policies: from a TOML file and the templates of its family to {log} text."""

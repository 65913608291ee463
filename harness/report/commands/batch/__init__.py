"""The reports of `verify` on several targets or a folder."""

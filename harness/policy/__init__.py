"""Reads a policy, which is a TOML file over the templates of its family, and renders it.

`loader` reads the file into layers, `family` reads what they build on, and `render` makes {log}
text of the two.
"""

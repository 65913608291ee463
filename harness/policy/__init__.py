"""Renders a policy, which is a TOML file over the templates of its family, as {log} text.

`loader` reads the file into layers. `assemble` applies those to the pieces that the templates
declare, `link` gives each piece its head, `variables` checks the result, and `layout` writes it.
`model` runs these steps in turn.
"""

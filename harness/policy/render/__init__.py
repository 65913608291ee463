"""Renders a policy as {log} text.

`assemble` applies the policy's layers to the pieces that the templates declare, `link` gives each
piece its head, `variable_checks` checks the result, and `layout` writes it. `model` runs them.
"""

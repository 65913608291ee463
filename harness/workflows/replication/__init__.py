"""Checks what `replicate` adds to the policies' own tables: its plan, tables and scenarios."""

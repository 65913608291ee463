"""What `replicate` checks beside the policies' own tables: its plan, tables and scenarios."""

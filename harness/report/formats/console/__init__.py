"""Terminal output: blocks of text and tables, and their plain and coloured forms."""

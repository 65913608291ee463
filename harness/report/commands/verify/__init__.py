"""The results of `verify` and `replicate`: one `Report` record, and a module for each format.

`summary`, `findings`, `row_search`, `certification` and `inferred` have the words that the formats
share. For the terminal, `terminal_text` calls `terminal_tables`, `faults` and `last_screen`.
"""

"""{log} reduced to a small typed logic: membership, equality, comprehension and quantifiers."""

"""The table of a policy's theorems: what each row rests on, and its verdict."""

"""The search for lemmas that make invariants inductive. Nothing that it finds is trusted."""

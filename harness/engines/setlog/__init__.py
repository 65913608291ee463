"""The engine that puts VCs and goals to the user's own copy of {log}."""

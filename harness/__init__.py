"""Replicates *Brewer-Nash Scrutinised* and verifies {log} state machines."""

"""Describes runs as people read them: requests, accesses, facts and flows."""

"""Runs a policy on what really happens: the audit of a log, and a monitor that decides requests."""

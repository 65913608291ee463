"""Holds the parts of `replicate`: its plan, its scenarios, and the tables that it builds."""

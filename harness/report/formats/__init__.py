"""Writes the formats that several commands share."""

"""Runs child processes and threads, within deadlines and the number of cores."""

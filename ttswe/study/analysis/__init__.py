"""Analysing results: what came of each run, errors, orders and speed-ups."""

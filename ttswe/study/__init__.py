"""Sweeps: what to run, what came of it, and the tables, figures and report made from that."""

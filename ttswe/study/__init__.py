"""Sweep settings, tables, figures and the report. Reads results only."""

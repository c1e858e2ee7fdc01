"""Reporting: the tables, the page and the text that sum a sweep up."""

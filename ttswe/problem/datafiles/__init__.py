"""The data files that a case names, as fields on its domain."""

"""The case language: formulas, and the YAML and Python files that state a case."""

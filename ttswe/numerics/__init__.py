"""The finite-volume formulas, as plain arithmetic that every engine can run."""

"""The steppers that hold a state as tensor trains."""

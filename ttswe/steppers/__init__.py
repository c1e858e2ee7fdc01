"""What advances a state by one step, on the full grid or in TT."""

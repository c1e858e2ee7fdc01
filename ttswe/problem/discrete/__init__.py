"""The discrete problem: a case on a grid, with its sides and its bed, in the solver's units."""

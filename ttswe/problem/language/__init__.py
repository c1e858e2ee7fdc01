"""The language of formulas: their terms, their parser, and symbols that trace Python functions."""

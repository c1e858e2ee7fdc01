"""What the benchmarks share: the command line, timed runs and errors."""

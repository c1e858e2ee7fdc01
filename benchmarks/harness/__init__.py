"""What the benchmarks share: the command line, timed runs, errors and older revisions."""

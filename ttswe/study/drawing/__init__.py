"""Drawing: charts and maps, of a sweep and of one run."""

"""What watches a run and never changes it: gauges, maxima and diagnostics."""

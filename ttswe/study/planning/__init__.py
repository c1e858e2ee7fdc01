"""Planning a sweep: which runs it has, and where their files go."""

"""What a run stores: its record, its solution and its checkpoints."""

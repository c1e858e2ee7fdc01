"""Every kind of side: as a case states it, and as a grid has it."""

"""What a case's functions do, found without a grid: where and when they change, and how fast."""

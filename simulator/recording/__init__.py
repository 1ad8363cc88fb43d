"""What is written down: handovers, signals, and estimates beside the truth."""

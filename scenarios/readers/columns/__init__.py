"""What columns mean: times, positions, speeds, signals and ids."""

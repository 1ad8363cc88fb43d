"""From the keys of a scenario file to checked choices of models."""

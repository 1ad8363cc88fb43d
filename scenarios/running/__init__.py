"""Runs, sweeps and exports, here or on workers."""

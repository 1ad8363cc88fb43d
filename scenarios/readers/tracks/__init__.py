"""Recorded movement."""

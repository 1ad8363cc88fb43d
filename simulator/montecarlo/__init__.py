"""Handover counts by the million, without SimPy."""

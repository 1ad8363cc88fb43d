"""Logs of the serving cell, and lists of handovers."""

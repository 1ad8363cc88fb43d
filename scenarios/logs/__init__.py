"""Estimation and calibration on recorded handovers."""

"""Merwaday and Güvenç's figures and stated numbers, regenerated."""

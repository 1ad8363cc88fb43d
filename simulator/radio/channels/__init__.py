"""Channels: the gain from a cell to a UE, as plain NumPy. Users' channels have the same form."""

"""The SimPy engine: a simulation, its UEs and their trips."""

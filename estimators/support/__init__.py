"""Units, errors, parameters, compiled kernels and the grid of sites."""

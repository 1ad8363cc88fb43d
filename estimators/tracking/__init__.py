"""The filter behind the `map` estimator: a sum of Gaussians over position, heading, speed and acceleration."""

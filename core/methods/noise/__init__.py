"""Random noise: what is believed of the mean, where to draw next, and an honest estimate at the end."""

"""A derivative-free trust-region method, in an ellipsoid that it shapes to the curvature."""

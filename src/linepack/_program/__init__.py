"""Cases as nonlinear programs."""

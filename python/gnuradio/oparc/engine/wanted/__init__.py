"""Which signal is wanted. Gives its signature, and the covariance without it."""

"""Run a stochastic simulation for exactly as long as a trustworthy answer takes."""

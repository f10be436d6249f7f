"""Measures turn what a model reports into sums on a tape, and the sums into an estimate."""

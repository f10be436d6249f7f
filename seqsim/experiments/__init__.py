"""Many independent runs: replications, comparisons, selection and sweeps."""

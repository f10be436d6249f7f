"""Independent engines that feed one estimate: Pawlikowski's multiple replications in parallel."""

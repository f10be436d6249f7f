"""The saved-run format, for reports and checkpoints."""

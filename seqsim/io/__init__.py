"""Readers of other simulators' output: files, and the pipes of running programs."""

"""Showing answers: text, live progress, plots and pages."""

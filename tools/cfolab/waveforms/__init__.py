"""Pilots and timing from the standards."""

"""The version. It has a file of its own, which no figure loads, so that raising it makes none of them stale."""

__version__ = "0.3.0"

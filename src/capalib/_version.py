"""The version, where the command can read it without importing the whole package."""

__version__ = "0.1.0"

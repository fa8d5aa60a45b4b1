"""The version, in a module of its own because no package may import ``capalib`` itself."""

__version__ = "0.2.0"

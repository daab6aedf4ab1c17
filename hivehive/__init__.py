"""HiveHive: a field station for wild-bee hotels, in one process.

The stable interfaces are the routes, the command line, the settings, the data folder and the
names in `__all__`. Every submodule is internal.
"""

__version__ = "1.0.0"
__all__ = ["__version__"]

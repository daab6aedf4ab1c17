"""HiveHive: a field station for wild-bee hotels, in one process.

The stable interfaces are the routes, the command line, the settings, the data folder and the
names in `__all__`. Every submodule is internal.
"""

import os

# onnxruntime reports to its maker, and stores a device id, unless this is set before its import.
os.environ["ORT_DISABLE_TELEMETRY"] = "1"
# Our matrices are small, so numpy's own threads would only spin on the cores that photos need.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

__version__ = "1.0.0"
__all__ = ["__version__"]

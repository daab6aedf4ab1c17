"""Training, benchmarks, fault drills and packaging. None of it ships."""

import os

# As in `hivehive`, for a tool that imports onnxruntime first, or through another library.
os.environ["ORT_DISABLE_TELEMETRY"] = "1"

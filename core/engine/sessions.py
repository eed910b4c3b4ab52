"""The one place where onnxruntime is imported and its sessions are made."""

import os
from typing import Any

# Official builds upload usage events unless this is set before the library starts.
os.environ["ORT_DISABLE_TELEMETRY"] = "1"

import onnxruntime

onnxruntime.disable_telemetry_events()


def open_session(model: bytes, as_written: bool = False) -> Any:
    """A CPU session on one thread: tiles are too small to share, so parallelism is across tiles and photos.

    `as_written` skips onnxruntime's rewriting, which moves transposes to where they are slow.
    """
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    options.inter_op_num_threads = 1
    options.log_severity_level = 4  # failures arrive as exceptions
    if as_written:
        options.graph_optimization_level = onnxruntime.GraphOptimizationLevel.ORT_DISABLE_ALL
    return onnxruntime.InferenceSession(model, options, providers=["CPUExecutionProvider"])

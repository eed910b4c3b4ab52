"""The one place where onnxruntime is imported and its sessions are made."""

import os
import sys
from typing import Any

from graypoint.errors import MissingRuntimeError

# Official builds upload usage events unless this is set before the library starts.
os.environ["ORT_DISABLE_TELEMETRY"] = "1"

try:
    import onnxruntime
except (ImportError, OSError) as error:
    cure = "Install it again with `pip install --force-reinstall onnxruntime`."
    if sys.platform == "win32" or "DLL" in str(error):
        cure = "Install the latest Microsoft Visual C++ Redistributable, which it needs, from Microsoft's site."
    cause = " ".join(str(error).split()).rstrip(".")
    raise MissingRuntimeError(f"onnxruntime, which runs the model, cannot be loaded ({cause}). {cure}") from error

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
    session = onnxruntime.InferenceSession(model, options, providers=["CPUExecutionProvider"])
    # It keeps the bytes only to fall back on another provider. For the default model they are 22 MB in each worker.
    session.disable_fallback()
    session._model_bytes = None
    return session

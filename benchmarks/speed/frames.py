"""A 1080p frame in the C example and in onnxruntime, and a 12 MP image's memory: python -m benchmarks.speed.frames"""

import ctypes
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.common import camera_pixels, machine, seconds
from graypoint import Corrector, models
from graypoint.engine.sessions import open_session
from graypoint.export.exporter import export
from graypoint.export.graph import Variant

PEAK = """
import resource, sys, numpy
from graypoint.engine.sessions import onnxruntime
options = onnxruntime.SessionOptions()
options.enable_mem_pattern, options.log_severity_level = sys.argv[2] == "True", 3
session = onnxruntime.InferenceSession(sys.argv[1], options)
for _ in range(3):
    session.run(None, {"image": numpy.full((3000, 4000, 3), 99, "u1"), "cast": numpy.zeros(3, "f4")})
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6)
"""

with tempfile.TemporaryDirectory() as scratch:
    library, half, whole = (Path(scratch, name) for name in ("example.so", "apply.onnx", "whole.onnx"))
    source = Path(__file__).parents[2] / "examples" / "white_balance.c"
    subprocess.run(["cc", "-O3", "-march=native", "-shared", "-fPIC", source, "-o", library], check=True)
    export(models.WEIGHTED, half, Variant(half="apply"))
    export(models.WEIGHTED, whole)
    frame = camera_pixels()[:1080, :1920].copy()
    corrector = Corrector()
    session = open_session(half.read_bytes())
    matrix = corrector.picked((0.6, 0.5, 0.4)).matrix.copy()
    rgba = np.dstack([frame, frame[..., 0]])
    in_c = ctypes.CDLL(library).white_balance
    pixels = ctypes.c_size_t(1080 * 1920)
    ways = {
        "C": lambda: in_c(rgba.ctypes, pixels, matrix.ctypes),
        "onnxruntime, the apply half in one run": lambda: session.run(None, {"image": frame, "matrix": matrix}),
        "onnxruntime, in graypoint's tiles": lambda: corrector.apply(frame, matrix),
    }
    print(machine())
    times = {name: min(seconds(action) for _ in range(20)) for name, action in ways.items()}
    for name, taken in times.items():
        print(f"{name}: {1000 * taken:.1f} ms, {taken / times['C']:.1f} times C's")
    for pattern in ("True", "False"):
        peak = float(subprocess.check_output([sys.executable, "-c", PEAK, whole, pattern]))
        print(f"12 MP as one image, three runs, enable_mem_pattern={pattern}: {peak:.1f} GB")

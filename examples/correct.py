"""python correct.py model.onnx photo.jpg corrected.png [R G B]"""

import os
import sys

os.environ["ORT_DISABLE_TELEMETRY"] = "1"

import numpy as np
import onnxruntime
from PIL import Image, ImageOps

model, photo, output, *picked = sys.argv[1:]
image = np.asarray(ImageOps.exif_transpose(Image.open(photo)).convert("RGB"))
cast = np.array(picked or [0, 0, 0], np.float32) / 255  # all zeros is auto
session = onnxruntime.InferenceSession(model, providers=["CPUExecutionProvider"])
(corrected,) = session.run(["corrected"], {"image": image, "cast": cast})
Image.fromarray(corrected).save(output)

"""Corrects a photo with an exported model, and nothing of graypoint."""

import argparse
import os

os.environ["ORT_DISABLE_TELEMETRY"] = "1"

import numpy as np
import onnxruntime
from PIL import Image, ImageOps

parser = argparse.ArgumentParser(description=__doc__)
for name in ("model", "photo", "output"):
    parser.add_argument(name)
parser.add_argument("picked", nargs="*", type=float, metavar="R G B", help="a colour that should be gray, 0 to 255")
arguments = parser.parse_args()
if len(arguments.picked) not in (0, 3):
    parser.error("give all of R, G and B, or none")
if missing := [each for each in (arguments.model, arguments.photo) if not os.path.isfile(each)]:
    parser.error(f"{missing[0]}: there is no such file")

image = np.asarray(ImageOps.exif_transpose(Image.open(arguments.photo)).convert("RGB"))
cast = np.array(arguments.picked or [0, 0, 0], np.float32) / 255  # all zeros is auto
options = onnxruntime.SessionOptions()
options.log_severity_level = 3  # or it warns of each optional input that has a default
session = onnxruntime.InferenceSession(arguments.model, options, providers=["CPUExecutionProvider"])
corrected, used = session.run(["corrected", "cast_used"], {"image": image, "cast": cast})
Image.fromarray(corrected).save(arguments.output)
print(f"Wrote {arguments.output}. The cast was #{np.rint(255 * used).astype(np.uint8).tobytes().hex()}.")

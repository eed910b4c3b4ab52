"""Corrects a photo of mixed light with a model from `graypoint export --lights`, and nothing of graypoint."""

import argparse
import os

os.environ["ORT_DISABLE_TELEMETRY"] = "1"

import numpy as np
import onnxruntime
from PIL import Image, ImageOps

parser = argparse.ArgumentParser(description=__doc__)
for name in ("model", "photo", "output"):
    parser.add_argument(name)
parser.add_argument("spots", nargs="+", metavar="X,Y", help="a gray pixel under each light")
arguments = parser.parse_args()

image = np.asarray(ImageOps.exif_transpose(Image.open(arguments.photo)).convert("RGB"))
spots = np.array([each.split(",") for each in arguments.spots], int)
if (spots < 0).any() or (spots >= image.shape[1::-1]).any():
    parser.error(f"a spot lies outside the picture, which is {image.shape[1]} by {image.shape[0]} pixels")
casts = [image[max(0, y - 2) : y + 3, max(0, x - 2) : x + 3].mean((0, 1)) / 255 for x, y in spots]
session = onnxruntime.InferenceSession(arguments.model, providers=["CPUExecutionProvider"])
(corrected,) = session.run(["corrected"], {"image": image, "spots": np.float32(spots), "casts": np.float32(casts)})
Image.fromarray(corrected).save(arguments.output)

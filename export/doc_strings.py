"""What a model file says about itself to someone who opens it in a viewer."""

import onnx

_MODEL = (
    "White balance for finished sRGB photos, after Afifi and Brown, CIC 2020. Search the nodes for its five steps: "
    "gray_world finds the cast; nearest_centre chooses H; rectify gives the matrix M = H l; "
    "phi makes [R, G, B, RG, RB, GB, RR, GG, BB, RGB, 1] of each pixel; matmul gives M phi. "
    "In local-gray-world, map then evens out mixed light. "
    "A half has only its own steps, and `learned` has a network in place of the first three on auto."
)
_TENSORS = {
    "image": "An upright sRGB picture in RGB order: uint8, or float from 0 to 1.",
    "cast": "A picked colour that should be gray, from 0 to 1. All zeros is auto.",
    "caution": "Optional. 1 corrects only a clear cast, and 0 applies the whole estimate.",
    "camera": (
        "Optional. The exposure time in seconds, the f-number, the ISO, 1 if the flash fired, "
        "and 1 if the white balance was on auto. 0 where unknown."
    ),
    "box": "Optional. The part of the whole picture that `image` is: left, top, right and bottom, from 0 to 1.",
    "needs_change": "1, or 0 if the photo is best left as it is. `corrected` is then the same as `image`.",
    "reason": "Why, as a place in the list that the metadata has under graypoint.reasons.",
    "prior": "Optional. Log odds for a warm cast, a cool one, and a sunset. They are added to those from `camera`.",
    "screenshot": "Optional. The log odds of a graphic: 15 if the metadata says that it is a screenshot, else 0.",
    "spots": "x and y of a gray spot under each light, in pixels.",
    "casts": "The colour of each spot, from 0 to 1.",
    "corrected": "The corrected picture, in the form of `image`.",
    "cast_used": "The cast that was picked or estimated, as a colour from 0 to 1.",
    "matrix": "M, with a row for each of R, G and B. A colour from 0 to 1 becomes clip(M phi).",
    "map": (
        "Warmth and tint on a grid over the picture, enlarged bilinearly. After M, a colour x becomes x + s x (1 - x), "
        "with s = warmth [0.4, 0, -0.4] + tint [0.2, -0.15, 0.2]. Zeros for a pick."
    ),
    "matrices": "M for each light.",
    "scene": "The probabilities of a sunset, night, a stage, fire, one colour, a toned print and a graphic.",
    "weights": "Each light's share of each pixel.",
    "confidence": "How sure the model is of the result, from 0 to 1.",
}


def describe(model: onnx.ModelProto) -> None:
    model.doc_string = _MODEL
    for each in (*model.graph.input, *model.graph.output):
        each.doc_string = _TENSORS[each.name]

"""Fetches DINOv2-small from its publisher, and puts its weights as `graypoint.export.networks.dinov2` takes them."""

import os

import numpy as np
import torch
from torch.nn.functional import interpolate

from graypoint.errors import UsageError
from graypoint.export.networks.dinov2 import BLOCKS, CHANNELS, HEADS, PATCHES, PREFIX
from graypoint.method import Floats

NAME = "facebook/dinov2-small"
_COLOUR_MEAN = np.array([0.485, 0.456, 0.406]).reshape(3, 1, 1)
_COLOUR_SPREAD = np.array([0.229, 0.224, 0.225]).reshape(3, 1, 1)
"""ImageNet's, by which the published network expects its input to be standardised."""
_LARGEST_INT8 = 127


def pretrained_weights() -> dict[str, Floats]:
    stored = _downloaded()
    weights = _embedding(stored) | _norm("norm", stored, "layernorm")
    for block in range(BLOCKS):
        weights |= _block(block, stored)
    return {PREFIX + name: value for name, value in weights.items()}


def _downloaded() -> dict[str, Floats]:
    os.environ["HF_HUB_DISABLE_TELEMETRY"] = "1"
    from huggingface_hub import hf_hub_download
    from safetensors.numpy import load_file

    try:
        stored: dict[str, Floats] = load_file(hf_hub_download(NAME, "model.safetensors"))
    except Exception as error:  # the hub's errors share no base class with those of its HTTP client
        raise UsageError(
            f"{NAME}: cannot be fetched from huggingface.co ({error}). "
            "Check the connection, or leave out --steps to keep the shipped weights."
        ) from error
    return stored


def _embedding(stored: dict[str, Floats]) -> dict[str, Floats]:
    """For a gray picture in [0, 1]. The class token and the patches' bias become part of the positions."""
    kernels = stored["embeddings.patch_embeddings.projection.weight"] / _COLOUR_SPREAD
    bias = stored["embeddings.patch_embeddings.projection.bias"] - (kernels * _COLOUR_MEAN).sum((1, 2, 3))
    published = stored["embeddings.position_embeddings"][0]
    side = round((len(published) - 1) ** 0.5)
    grid = torch.tensor(published[1:].T.reshape(1, CHANNELS, side, side))
    of_patches = interpolate(grid, size=PATCHES, mode="bicubic").numpy().reshape(CHANNELS, -1).T + bias
    of_class = published[:1] + stored["embeddings.cls_token"][0]
    return {"patches.weight": kernels.sum(1, keepdims=True), "positions": np.vstack([of_class, of_patches])}


def _block(block: int, stored: dict[str, Floats]) -> dict[str, Floats]:
    source = f"encoder.layer.{block}"
    layers_and_gains: dict[str, tuple[str, Floats | float]] = {
        "query": ("attention.attention.query", (CHANNELS / HEADS) ** -0.5),
        "key": ("attention.attention.key", 1.0),
        "value": ("attention.attention.value", 1.0),
        "output": ("attention.output.dense", stored[f"{source}.layer_scale1.lambda1"]),
        "up": ("mlp.fc1", 1.0),
        "down": ("mlp.fc2", stored[f"{source}.layer_scale2.lambda1"]),
    }
    weights = _norm(f"{block}.norm1", stored, f"{source}.norm1") | _norm(f"{block}.norm2", stored, f"{source}.norm2")
    for name, (layer, gain) in layers_and_gains.items():
        matrix = stored[f"{source}.{layer}.weight"].T
        step = np.abs(matrix).max(0) / _LARGEST_INT8
        weights[f"{block}.{name}.weight"] = np.rint(matrix / step).astype(np.int8)
        weights[f"{block}.{name}.scale"] = step * gain
        weights[f"{block}.{name}.bias"] = stored[f"{source}.{layer}.bias"] * gain
    return weights


def _norm(name: str, stored: dict[str, Floats], source: str) -> dict[str, Floats]:
    return {f"{name}.{part}": stored[f"{source}.{part}"] for part in ("weight", "bias")}

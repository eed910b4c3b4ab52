"""The learned estimator in PyTorch. `graypoint.export.networks.learned` explains it, and is its twin in ONNX."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.functional import dropout, dropout2d
from torch.nn.utils.fusion import fuse_conv_bn_eval

from graypoint.export.networks.features import BINS, FINE_SPREAD, MARGIN, ROUGH_SPREAD
from graypoint.export.networks.learned import DOWN_KERNELS, STYLES
from graypoint.method import Floats, lattice, phi
from graypoint.training.learned import backbone
from graypoint.training.tables.fit import BASIS

_COUNTS = 3 * BINS * BINS
_CHANNELS = (32, 48, 64, 128)
_HIDDEN = 96
_ROUGH_NOISE = 0.015  # the rough network is surer of its training scenes than it will be of others


@dataclass(frozen=True)
class Answer:
    """Casts are offsets, [n, 2]."""

    rough: Tensor
    by_histograms: Tensor
    by_cnn: Tensor
    style: Tensor
    """What else the photo says about H, such as its camera's tone curve."""
    share_logit: Tensor
    log_error: Tensor
    """The logarithm of the expected ΔE2000, less 1."""

    @property
    def offset(self) -> Tensor:
        return (self.by_histograms + self.by_cnn) / 2


class Perceptron(nn.ModuleList):
    def __init__(self, *widths: int) -> None:
        super().__init__(nn.Linear(*pair) for pair in pairwise(widths))

    def forward(self, values: Tensor) -> Tensor:
        for number, layer in enumerate(self):
            values = layer(values.relu() if number else values)
        return values


class Convolution(nn.Module):
    """With its batch norm and ReLU."""

    def __init__(self, inputs: int, outputs: int, kernel: int, stride: int = 1) -> None:
        super().__init__()
        self.kernels = nn.Conv2d(inputs, outputs, kernel, stride, (kernel - 1) // 2, bias=False)
        self.norm = nn.BatchNorm2d(outputs)

    def forward(self, maps: Tensor) -> Tensor:
        result: Tensor = self.norm(self.kernels(maps)).relu_()
        return result


class Estimator(nn.Module):
    def __init__(self, use_bfloat16: bool = False) -> None:
        super().__init__()
        self._use_bfloat16 = use_bfloat16
        self._backbone = backbone.Backbone()
        self._basis = _whitened_basis()
        self.rough = Perceptron(_COUNTS, 128, _HIDDEN, 2)
        self.fine = Perceptron(_COUNTS + 2, 128, _HIDDEN)
        self.first = Convolution(8, _CHANNELS[0], 2, 2)
        self.second = Convolution(_CHANNELS[0], _CHANNELS[0], 1)
        levels = list(zip(pairwise(_CHANNELS), DOWN_KERNELS, backbone.CHANNELS, strict=True))
        self.down = nn.ModuleList(Convolution(*pair, kernel, 2) for pair, kernel, _ in levels)
        self.scale = nn.ModuleList(nn.BatchNorm2d(more) for _, _, more in levels)
        self.mix = nn.ModuleList(Convolution(width + more, width, 1) for (_, width), _, more in levels)
        self.trust = nn.ParameterList(torch.randn(1, width) / (3 * width) ** 0.5 for width in _CHANNELS)
        self.local = Perceptron(sum(_CHANNELS) + 2, 192, _HIDDEN)
        self.fine_step = nn.Linear(_HIDDEN, 2)
        self.local_step = nn.Linear(_HIDDEN, 2)
        self.style = nn.Linear(2 * _HIDDEN, STYLES)
        self.judge = Perceptron(2 * _HIDDEN + 4, 64, 2)
        self.h = Perceptron(2 + STYLES, 64, 64, 54)
        for each in self.h[-1].parameters():  # so that training starts near the identity
            each.data *= 0.1

    def forward(self, images: Tensor) -> Answer:
        """From [n, 3, side, side] in [0, 1]."""
        logits = logit(images)
        votes = _votes(images)
        chroma = logits[:, ::2] - logits[:, 1:2]
        rough = 0.1 * self.rough(dropout(_histograms(chroma, votes, ROUGH_SPREAD), 0.2, self.training))
        start = rough.detach() + self.training * _ROUGH_NOISE * torch.randn_like(rough)

        shift = logit((start + 0.5).clamp(0, 1))[:, :, None, None]
        left = chroma - shift
        logits[:, ::2] -= shift
        counted = dropout(_histograms(left, votes, FINE_SPREAD), 0.2, self.training)
        seen = dropout(self._look(images, chroma, left, logits), 0.05, self.training)
        fine = self.fine(torch.cat([counted, 5 * start], 1)).relu()
        local = self.local(torch.cat([seen, 5 * start], 1)).relu()
        by_histograms = start + 0.1 * self.fine_step(fine)
        by_cnn = start + 0.1 * self.local_step(local)

        both = torch.cat([fine, local], 1)
        evidence = torch.cat([2.5 * (by_histograms + by_cnn), 10 * (by_histograms - by_cnn).abs()], 1).detach()
        share_logit, log_error = self.judge(torch.cat([both, evidence], 1)).unbind(1)
        return Answer(rough, by_histograms, by_cnn, self.style(both).tanh(), share_logit, log_error)

    def move(self, offset: Tensor, style: Tensor) -> Tensor:
        """M − I = H·cast, [n, 3, 11]."""
        h: Tensor = self.h(torch.cat([5 * offset, style], 1))
        return (h.view(-1, 27, 2) @ offset[:, :, None]).view(-1, 3, 9) @ self._basis

    def _look(self, images: Tensor, chroma: Tensor, left: Tensor, balanced_logits: Tensor) -> Tensor:
        light = 4 * images.mean(1, keepdim=True) - 2
        least = 4 * images.amin(1, keepdim=True) - 2
        planes = torch.cat([light, left, torch.tanh(4 * left), torch.tanh(2 * chroma), least], 1)
        with torch.autocast("cpu", enabled=self._use_bfloat16):
            meanings = self._backbone(balanced_logits.sigmoid() * (1 + 2 * MARGIN) - MARGIN)
            scales = [self.second(self.first(planes.contiguous(memory_format=torch.channels_last)))]
            for down, scale, mix, meaning in zip(self.down, self.scale, self.mix, meanings, strict=True):
                scales.append(mix(torch.cat([down(scales[-1]), dropout2d(scale(meaning), 0.1, self.training)], 1)))
            places = [each.flatten(2).mT for each in scales]
            found = [
                (each @ trust.T).float().softmax(1).mT @ each for each, trust in zip(places, self.trust, strict=True)
            ]
        return torch.cat(found, 2)[:, 0].float()

    def weights(self) -> dict[str, Floats]:
        """As the ONNX twin takes them, with each batch norm folded in. Call it in eval mode."""
        found = {f"backbone.{name}": value for name, value in self._backbone.weights.items()}
        found |= {"basis": self._basis} | {f"trust.{level}": each for level, each in enumerate(self.trust)}
        for name, module in self.named_modules():
            if isinstance(module, nn.Linear | Convolution):
                plain = fuse_conv_bn_eval(module.kernels, module.norm) if isinstance(module, Convolution) else module
                found |= {f"{name}.{key}": value for key, value in plain.state_dict().items()}
            elif name.startswith("scale."):
                zero, one = (module(torch.full((1, len(module.weight), 1, 1), value))[0] for value in (0.0, 1.0))
                found |= {f"{name}.weight": one - zero, f"{name}.bias": zero}
        return {name: value.detach().contiguous().numpy() for name, value in found.items()}


def _whitened_basis() -> Tensor:
    """The polynomials that keep black and white, mixed so that each moves colours about equally far."""
    terms = phi(0.1 + 0.8 * lattice(7)) @ BASIS.T
    variances, directions = np.linalg.eigh(terms.T @ terms / len(terms))
    return torch.tensor(0.5 * (directions / np.sqrt(variances + 0.002)) @ directions.T @ BASIS, dtype=torch.float32)


def logit(values: Tensor) -> Tensor:
    return torch.log((values + MARGIN) / (1 + MARGIN - values))


def _votes(images: Tensor) -> Tensor:
    light = images.mean(1)
    edges = light.diff(dim=1, prepend=light[:, :1]).abs() + light.diff(dim=2, prepend=light[:, :, :1]).abs()
    light = light * ((1.02 - images.amin(1)) * 8).clamp(max=1)
    votes = torch.stack([light.sqrt(), light.square().square(), edges * light], 1).flatten(2)
    return votes / (votes.sum(2, keepdim=True) + 1e-6)


def _histograms(chroma: Tensor, votes: Tensor, spread: float) -> Tensor:
    """Each vote is shared among its four nearest bins. Two more bins on each side catch what falls outside."""
    side = BINS + 4
    chroma = chroma.flatten(2)
    place = (1.15 * chroma / (chroma.abs() + spread) + 1) * ((BINS - 1) / 2) + 2
    corner = place.floor()
    down, across = torch.split(place - corner, 1, dim=1)
    index = (corner[:, :1] * side + corner[:, 1:]).long().expand_as(votes)
    counts = torch.zeros(len(chroma), 3, side * side)
    lower = votes * down
    for row, start in ((votes - lower, 0), (lower, side)):
        right = row * across
        counts[:, :, start:].scatter_add_(2, index, row - right)
        counts[:, :, start + 1 :].scatter_add_(2, index, right)
    return 4 * counts.view(-1, 3, side, side)[:, :, 2:-2, 2:-2].flatten(1).clamp(min=0).sqrt()

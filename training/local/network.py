"""The network of `local-gray-world` in PyTorch, with its loss.

`graypoint.export.networks.local` explains it, and is its twin in ONNX.
"""

from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.functional import avg_pool2d, binary_cross_entropy_with_logits, dropout2d, interpolate

from graypoint.export.networks import dinov2, local
from graypoint.export.networks.local import CONTEXT_SIDE, ROUNDS, SIDE
from graypoint.method import Floats
from graypoint.training.learned.networks import Perceptron, logit
from graypoint.training.learned.pixel_weights import PixelWeights

_WIDTH = 32
_FIXED_FEATURES = 8
_RELATIVE_FEATURES = 7
_EVIDENCE = 13
_DROPPED_CHANNELS = 0.3
"""Of the backbone's, so that the network cannot learn the few thousand photos by heart."""
_AXIS_WEIGHTS = torch.tensor(local.AXIS_WEIGHTS).reshape(2, 1, 1)
_DELTA_E_PER_CHROMA = 14
_NEUTRAL_CHROMA = 0.15
"""A thing with less of its own looks gray."""
_COLOURED_WEIGHT = 0.2
"""What any pixel counts for in the loss. A gray one counts for 1 more."""
_EARLIER_ROUNDS_WEIGHT = 0.25
_CORRECT_WEIGHT = 0.4
"""The estimate is mainly for photos that have a cast. The judge looks after the rest."""


@dataclass(frozen=True)
class Answer:
    lights: list[Tensor]
    """Each round's, [n, 2, SIDE, SIDE]"""
    log_odds: Tensor
    log_error: Tensor


class LocalWeights(nn.Module):
    def __init__(self, start: dict[str, Floats], features: Floats) -> None:
        """`start` has the weights of `weighted-gray-world`. `features` are some of the backbone's."""
        super().__init__()
        self._start = [PixelWeights.of(start)]  # in a list, it is no part of what is trained
        self._mean = torch.tensor(features.mean((0, 2, 3), np.float64), dtype=torch.float32)[:, None, None]
        self._spread = torch.tensor(features.std((0, 2, 3), np.float64), dtype=torch.float32)[:, None, None]
        self._axes = torch.tensor(local.AXES, dtype=torch.float32)
        self._gaussians = [torch.tensor(local.gaussian(each), dtype=torch.float32) for each in local.REACHES]
        self.reduce = nn.Conv2d(dinov2.CHANNELS, _WIDTH, 1)
        self.things = nn.Conv2d(_WIDTH, _WIDTH, 3, padding=1)
        self.fixed = nn.Conv2d(_FIXED_FEATURES, _WIDTH, 1)
        self.first = nn.Conv2d(_RELATIVE_FEATURES, _WIDTH, 1)
        self.second = nn.Conv2d(_WIDTH, _WIDTH, 1)
        self.summary = nn.Linear(2 * _WIDTH, _WIDTH)
        self.near = nn.Conv2d(2 * _WIDTH, _WIDTH, 1)
        self.far = nn.Conv2d(_WIDTH, _WIDTH, 3, padding=2, dilation=2)
        self.mix = nn.Conv2d(_WIDTH, _WIDTH, 1)
        self.vote = nn.Conv2d(_WIDTH, 5, 1)
        self.judge = Perceptron(_EVIDENCE, 32, 32, 2)

    def forward(self, images: Tensor, features: Tensor, start: Tensor | None = None) -> Answer:
        """From [n, 3, SIDE, SIDE] in [0, 1]. `start` takes the place of what `_rough` would find."""
        start = self._rough(images) if start is None else start
        rough = start[:, :2, None, None]
        features = dropout2d((features - self._mean) / self._spread, _DROPPED_CHANNELS, self.training)
        things = self.things(self.reduce(_packed(features)).relu())
        chroma = self._chroma(images)
        fixed = self.fixed(_packed(_fixed_features(images, chroma))) + _enlarged(things, SIDE)
        things = _enlarged(things, CONTEXT_SIDE).relu()
        lit = (400 * images.amax(1, keepdim=True)).clamp(max=10) - 10

        light = rough.expand_as(chroma)
        lights = []
        for _ in range(ROUNDS):
            votes = self._round(chroma, light.detach(), fixed, things).contiguous()
            weights = (2 * votes[:, :3] + lit).flatten(1).softmax(1).view(-1, 3, SIDE, SIDE)
            voted = chroma + local.OFFSET_SCALE * votes[:, 3:]
            cells = self._means(voted, weights, rough)
            light = _enlarged(cells, SIDE)
            lights.append(light)

        cast = cells.mean((2, 3))
        variation = (cells - cast[..., None, None]).abs().mean((2, 3))
        spread = ((voted - light).abs() * weights.sum(1, keepdim=True)).sum((2, 3))
        sizes = [cast, cast.abs(), (cast - start[:, :2]).abs(), 2 * variation, spread]
        scales = torch.tensor(local.AXIS_SCALES).repeat(len(sizes))
        moved = (lights[-1] - lights[-2]).abs().mean((1, 2, 3))[:, None]
        evidence = torch.cat([torch.cat(sizes, 1) * scales, 0.3 * start[:, 2:3], start[:, 3:], 20 * moved], 1).detach()
        log_odds, log_error = self.judge(evidence).unbind(1)
        return Answer(lights, log_odds, log_error)

    def _chroma(self, images: Tensor) -> Tensor:
        return torch.einsum("ak,nkyx->nayx", self._axes, logit(images))

    def _rough(self, images: Tensor) -> Tensor:
        """[n, 4]: the chroma that `weighted-gray-world` finds, and its judge's two numbers. Of two views."""
        views = torch.cat([images[..., ::2, ::2], images[..., 1::2, 1::2].flip(3)])
        with torch.no_grad():
            casts, _, verdicts = self._start[0](views)
        return torch.cat([casts[-1] @ self._axes[:, ::2].T, verdicts], 1).view(2, -1, 4).mean(0)

    def _round(self, chroma: Tensor, light: Tensor, fixed: Tensor, things: Tensor) -> Tensor:
        """Each pixel's three log weights and its offset."""
        left = chroma - light
        size = (left.square().sum(1, keepdim=True) + 0.001).log()
        relative = torch.cat([left, torch.tanh(4 * left), 0.25 * size + 0.5, light], 1)
        hidden = self.first(_packed(relative)).add_(fixed).relu_()
        hidden = self.second(hidden).relu_()
        pooled = avg_pool2d(hidden, SIDE // CONTEXT_SIDE)
        summary = self.summary(torch.cat([pooled.mean((2, 3)), pooled.amax((2, 3))], 1))
        context = (self.near(torch.cat([pooled, things], 1)) + summary[..., None, None]).relu()
        context = _packed(context + self.far(context))
        votes: Tensor = self.vote(self.mix(hidden).add_(_enlarged(context, SIDE)).relu_())
        return votes

    def _means(self, voted: Tensor, weights: Tensor, rough: Tensor) -> Tensor:
        """[n, 2, MAP_SIDE, MAP_SIDE]"""
        terms = torch.cat([voted, torch.ones_like(voted[:, :1])], 1)
        sums = (terms * weights[:, :1]).sum((2, 3), keepdim=True)
        for number, (gaussian, share) in enumerate(zip(self._gaussians, local.LOCAL_SHARES, strict=True), 1):
            sums = sums + share * (gaussian @ (terms * weights[:, number, None]) @ gaussian.T)
        return (sums[:, :2] + local.START_WEIGHT * rough) / (sums[:, 2:] + local.START_WEIGHT)

    def loss(self, images: Tensor, features: Tensor, truth: Tensor) -> Tensor:
        """For a batch of `examples`."""
        answer: Answer = self(images, features)
        lightness = images.mean(1)
        own_colour = (self._chroma(images) - truth).square().sum(1)
        is_neutral = 1 / (1 + own_colour / _NEUTRAL_CHROMA**2)
        # A cast shows most in the mid-tones, and on things that should be gray.
        counts = lightness * (1.1 - lightness) * (_COLOURED_WEIGHT + is_neutral) + 1e-4

        def missed(light: Tensor) -> Tensor:
            distances = (((light - truth) * _AXIS_WEIGHTS).square().sum(1) + 1e-4).sqrt()
            return _DELTA_E_PER_CHROMA * (distances * counts).sum((1, 2)) / counts.sum((1, 2))

        *earlier, last = map(missed, answer.lights)
        has_cast = truth.flatten(1).any(1)
        estimated = (last + _EARLIER_ROUNDS_WEIGHT * sum(earlier)) * torch.where(has_cast, 1.0, _CORRECT_WEIGHT)
        judged = binary_cross_entropy_with_logits(answer.log_odds, has_cast.float(), reduction="none")
        foreseen = answer.log_error + (last.detach() + 1) * (-answer.log_error - 1).exp()
        total: Tensor = (estimated + judged + 0.5 * foreseen).mean()
        return total

    def weights(self) -> dict[str, Floats]:
        """As the ONNX twin takes them, with the standardising of the features folded in."""
        found = dict(self.state_dict())
        found["reduce.weight"] = found["reduce.weight"] / self._spread
        found["reduce.bias"] = found["reduce.bias"] - (found["reduce.weight"] * self._mean).sum((1, 2, 3))
        return {name: value.detach().contiguous().numpy() for name, value in found.items()}


def _fixed_features(images: Tensor, chroma: Tensor) -> Tensor:
    lightness = images.mean(1, keepdim=True)
    both = torch.cat([4 * lightness, chroma], 1)
    planes = [
        4 * lightness - 2,
        4 * (lightness - lightness.mean((2, 3), keepdim=True)),
        2 * lightness / (lightness.amax((2, 3), keepdim=True) + 0.02) - 1,
        (12 * images.amax(1, keepdim=True) - 11).relu(),
        (1 - 12 * images.amin(1, keepdim=True)).relu(),
        torch.tanh(2 * (both - avg_pool2d(both, 5, 1, 2, count_include_pad=False))),
    ]
    return torch.cat(planes, 1)


def _enlarged(maps: Tensor, side: int) -> Tensor:
    enlarged: Tensor = interpolate(maps, size=side, mode="bilinear")
    return enlarged


def _packed(maps: Tensor) -> Tensor:
    """With the channels last in memory, which convolves faster."""
    return maps.contiguous(memory_format=torch.channels_last)

"""The network of `weighted-gray-world` in PyTorch, with its loss.

`graypoint.export.networks.pixel_weights` explains it, and is its twin in ONNX.
"""

import torch
from torch import Tensor, nn
from torch.nn.functional import avg_pool2d, binary_cross_entropy_with_logits

from graypoint.export.networks.pixel_weights import ROUNDS
from graypoint.method import Floats
from graypoint.training.learned.examples import TWINS
from graypoint.training.learned.losses import cast_distance
from graypoint.training.learned.networks import Perceptron, logit

_FIXED_FEATURES = 10
_RELATIVE_FEATURES = 6
_WIDTH = 32
_CONTEXT = 48
_CORRECT_WEIGHT = 0.3  # the estimate is mainly for photos that have a cast; the judge looks after the rest
_AGREEMENT = 0.1


class Round(nn.Module):
    """Weighs the pixels, given the estimate so far."""

    def __init__(self) -> None:
        super().__init__()
        self.first = nn.Linear(_FIXED_FEATURES + _RELATIVE_FEATURES, _WIDTH)
        self.second = nn.Linear(_WIDTH, _WIDTH)
        self.summary = nn.Linear(2 * _WIDTH + 2, _CONTEXT)
        self.context = nn.Linear(_CONTEXT, _WIDTH)
        self.mix = nn.Linear(_WIDTH, _WIDTH, bias=False)
        self.score = nn.Linear(_WIDTH, 1, bias=False)

    def forward(self, fixed: Tensor, chroma: Tensor, cast: Tensor) -> tuple[Tensor, Tensor]:
        """Each pixel's log weight, [n, pixels, 1], and a summary of the picture."""
        left = chroma - cast[:, None]
        along = torch.tanh(2 * left[..., :1] - 2 * left[..., 1:]), torch.tanh(3 * left[..., :1] + 3 * left[..., 1:])
        seen = torch.cat([fixed, left, torch.tanh(4 * left), *along], 2).flatten(0, 1)
        hidden = self.second(self.first(seen).relu_()).relu_().unflatten(0, left.shape[:2])
        summary = self.summary(torch.cat([2 * hidden.mean(1), hidden.max(1).values / 2, cast], 1)).relu()
        return self.score((self.mix(hidden) + self.context(summary)[:, None]).relu_()), summary


class PixelWeights(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.round = nn.ModuleList(Round() for _ in range(ROUNDS))
        self.judge = Perceptron(2 * _CONTEXT + 6, 40, 2)

    @classmethod
    def of(cls, weights: dict[str, Floats]) -> "PixelWeights":
        """From what `weights` gave."""
        network = cls()
        shapes = {name: value.shape for name, value in network.state_dict().items()}
        network.load_state_dict({name: torch.tensor(weights[name]).reshape(shape) for name, shape in shapes.items()})
        return network

    def forward(self, images: Tensor) -> tuple[list[Tensor], Tensor, Tensor]:
        """From [n, 3, side, side] in [0, 1]: each round's cast, the last log weights, and the judge's two numbers."""
        fixed, chroma, lit = _features(images)
        casts = [(chroma * lit.softmax(1)).sum(1)]
        summaries = []
        for each in self.round:
            scores, summary = each(fixed, chroma, casts[-1].detach())
            weights = (3 * scores + lit).softmax(1)
            casts.append((chroma * weights).sum(1))
            summaries.append(summary)
        spread = ((chroma - casts[-1][:, None]).abs() * weights).sum(1)
        evidence = 3 * torch.cat([casts[-1], casts[-1].abs(), spread], 1).detach()
        return casts[1:], scores, self.judge(torch.cat([*summaries[-2:], evidence], 1))

    def loss(self, images: Tensor, offsets: Tensor, wrong: Tensor, right: Tensor) -> Tensor:
        """For a batch of `examples`."""
        casts, _, verdict = self(images.permute(0, 3, 1, 2).contiguous() / 255)
        truth = logit(offsets + 0.5)
        has_cast = offsets.any(1)
        log_odds, log_error = verdict.unbind(1)
        missed = [_distance(each, truth) for each in casts]
        estimated = (missed[-1] + 0.25 * sum(missed[:-1])) * torch.where(has_cast, 1.0, _CORRECT_WEIGHT)
        judged = binary_cross_entropy_with_logits(log_odds, has_cast.float(), reduction="none")
        left = _distance(casts[-1] * log_odds.sigmoid()[:, None], truth).detach() + 1
        foreseen = log_error + left * (-log_error - 1).exp()
        agreement = _distance(casts[-1][0 : 2 * TWINS : 2], casts[-1][1 : 2 * TWINS : 2])
        total: Tensor = (estimated + 3 * judged + 0.5 * foreseen).mean() + _AGREEMENT * agreement.mean()
        return total

    def weights(self) -> dict[str, Floats]:
        """As the ONNX twin takes them, to which a layer for each pixel is a convolution."""
        found = {name: value.detach().contiguous().numpy() for name, value in self.state_dict().items()}
        per_pixel = tuple(f".{layer}.weight" for layer in ("first", "second", "mix", "score"))
        return {name: value[..., None, None] if name.endswith(per_pixel) else value for name, value in found.items()}


def _distance(first: Tensor, second: Tensor) -> Tensor:
    """Between two casts in logits, by way of their offsets on mid-gray."""
    return cast_distance(first.sigmoid(), second.sigmoid())


def _features(images: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """Per pixel, [n, pixels, ...]: what the rounds all see, the chroma, and a log weight that rules out black."""
    logits = logit(images)
    chroma = logits[:, ::2] - logits[:, 1:2]
    light = images.mean(1, keepdim=True)
    most = images.amax(1, keepdim=True)
    least = images.amin(1, keepdim=True)
    both = torch.cat([4 * light, chroma], 1)
    contrast = torch.tanh(2 * (both - avg_pool2d(both, 3, 1, 1, count_include_pad=False)))
    planes = [
        4 * light - 2,
        4 * (light - light.mean((2, 3), keepdim=True)),
        2 * light / (light.amax((2, 3), keepdim=True) + 0.02) - 1,
        (12 * most - 11).relu(),
        (1 - 12 * least).relu(),
        torch.tanh(2 * chroma),
        contrast,
    ]
    lit = (400 * most).clamp(max=10) - 10
    fixed, chroma, lit = (each.flatten(2).mT.contiguous() for each in (torch.cat(planes, 1), chroma, lit))
    return fixed, chroma, lit

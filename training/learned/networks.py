"""The learned estimator in PyTorch. `graypoint.export.network` explains it, and is its twin in ONNX."""

import torch
from torch import Tensor, nn
from torch.nn.utils.fusion import fuse_conv_bn_eval

from graypoint.export.network import BINS, MARGIN, POOLED_LAYERS, STRIDES
from graypoint.method import Floats

HISTOGRAM_FEATURES = 3 * BINS * BINS
_CHANNELS = (5, 24, 32, 48, 64, 64)


def _logit(values: Tensor) -> Tensor:
    return torch.log((values + MARGIN) / (1 + MARGIN - values))


def chroma_left(images: Tensor, offsets: Tensor) -> Tensor:
    """[n, 2, side, side]: the chroma of [n, 3, side, side] images, with a cast taken out."""
    logits = _logit(images)
    return logits[:, ::2] - logits[:, 1:2] - _logit((offsets + 0.5).clamp(0, 1))[:, :, None, None]


def histograms(images: Tensor, offsets: Tensor, spread: float) -> Tensor:
    light = images.mean(1)
    edges = light.diff(dim=1, prepend=light[:, :1]).abs() + light.diff(dim=2, prepend=light[:, :, :1]).abs()
    light = light * ((1.02 - images.amin(1)) * 8).clamp(max=1)
    votes = torch.stack([light.sqrt(), light.square().square(), edges * light], 1).flatten(2)
    votes = votes / (votes.sum(2, keepdim=True) + 1e-6)
    chroma = chroma_left(images, offsets).flatten(2)[:, :, None]
    apart = (1.15 * chroma / (chroma.abs() + spread) - torch.linspace(-1, 1, BINS)[:, None]).abs_()
    rows, columns = apart.mul_(-(BINS - 1) / 2).add_(1).relu_().unbind(1)
    return 4 * ((rows[:, None] * votes[:, :, None]).flatten(1, 2) @ columns.mT).flatten(1).sqrt()


class Head(nn.Module):
    """From features to an offset and the logit of a confidence."""

    def __init__(self, features: int, refines: bool, dropout: float) -> None:
        super().__init__()
        self.refines, self.dropout = refines, nn.Dropout(dropout)
        self.layers = nn.ModuleList([nn.Linear(features + 2 * refines, 128), nn.Linear(128, 96), nn.Linear(96, 3)])

    def forward(self, features: Tensor, start: Tensor) -> tuple[Tensor, Tensor]:
        values = self.dropout(features)
        values = torch.cat([values, 5 * start], 1) if self.refines else values
        for number, layer in enumerate(self.layers):
            values = layer(values.relu() if number else values)
        return start + 0.1 * values[:, :2], values[:, 2:]

    def weights(self, name: str) -> dict[str, Floats]:
        return {f"{name}.{key}": value.numpy() for key, value in self.layers.state_dict().items()}


class Local(nn.Module):
    """The CNN, with its head."""

    def __init__(self) -> None:
        super().__init__()
        self.convolutions = [
            nn.Conv2d(_CHANNELS[n], _CHANNELS[n + 1], 1 if n == 1 else 3, stride, 0 if n == 1 else 1, bias=False)
            for n, stride in enumerate(STRIDES)
        ]
        self.norms = [nn.BatchNorm2d(channels) for channels in _CHANNELS[1:]]
        self.trusts = {n: nn.Conv2d(_CHANNELS[n + 1], 1, 1, bias=False) for n in POOLED_LAYERS}
        self.registered = nn.ModuleList([*self.convolutions, *self.norms, *self.trusts.values()])
        self.head = Head(sum(_CHANNELS[n + 1] for n in POOLED_LAYERS), refines=True, dropout=0.05)

    def forward(self, images: Tensor, start: Tensor) -> tuple[Tensor, Tensor]:
        chroma = chroma_left(images, start)
        maps = torch.cat([4 * images.mean(1, keepdim=True) - 2, chroma, torch.tanh(4 * chroma)], 1)
        maps, pooled = maps.contiguous(memory_format=torch.channels_last), []
        for n, (convolution, norm) in enumerate(zip(self.convolutions, self.norms, strict=True)):
            maps = norm(convolution(maps)).relu()
            if n in self.trusts:
                trust = self.trusts[n](maps).flatten(2).softmax(2)
                pooled.append((trust @ maps.flatten(2).mT)[:, 0])
        answer: tuple[Tensor, Tensor] = self.head(torch.cat(pooled, 1), start)
        return answer

    def weights(self) -> dict[str, Floats]:
        """With each batch norm folded into its convolution. Call it in eval mode."""
        found = self.head.weights("local")
        for n, pair in enumerate(zip(self.convolutions, self.norms, strict=True)):
            folded = fuse_conv_bn_eval(*pair).state_dict()
            found |= {f"conv{n}.{key}": value.contiguous().numpy() for key, value in folded.items()}
        return found | {f"trust{n}": each.weight.detach().reshape(1, -1).numpy() for n, each in self.trusts.items()}

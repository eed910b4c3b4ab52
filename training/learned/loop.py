"""Trains the learned estimator's three networks, one after the other."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn
from tqdm import trange

from graypoint.export.network import FINE_SPREAD, ROUGH_SPREAD
from graypoint.method import Floats
from graypoint.training.learned.examples import render_examples
from graypoint.training.learned.networks import HISTOGRAM_FEATURES, Head, Local, histograms

CALIBRATION: dict[str, Floats] = {"gain": np.array(1.06), "boldness": np.array(0.3)}
"""Scales the cast and raises the confidence's logit: on scenes they never saw, the networks correct too little."""
_EXAMPLES_PER_STEP = 16
_ROUGH_NOISE = 0.012  # the rough network is surer of its training scenes than it will be of others
_HARM_WEIGHT = 1.5  # how much more it costs to move a correct photo than to leave the same cast in one


def train_network(photos: Sequence[Path], measured: Path | None, steps: int, seed: int) -> dict[str, Floats]:
    """The weights that `graypoint.export.network` takes."""
    torch.set_num_threads(1)  # sums taken in one order, whatever the machine's cores
    torch.manual_seed(seed)
    thumbnails, targets = map(
        torch.from_numpy, render_examples(photos, _EXAMPLES_PER_STEP * steps, measured, np.random.default_rng(seed))
    )
    features = torch.empty(len(targets), HISTOGRAM_FEATURES, dtype=torch.float16)
    starts = torch.zeros_like(targets)

    def images(chosen: Tensor | slice) -> Tensor:
        return thumbnails[chosen].permute(0, 3, 1, 2) / 255

    def fit_on_histograms(name: str, spread: float, refines: bool) -> Head:
        for at in trange(0, len(targets), 8, desc=f"Histograms, {name}", mininterval=5):
            features[at : at + 8] = histograms(images(slice(at, at + 8)), starts[at : at + 8], spread)
        head = Head(HISTOGRAM_FEATURES, refines, dropout=0.2)
        _fit(name, head, lambda chosen: features[chosen].float(), starts, targets, steps, batch=128, rate=2e-3)
        return head

    rough = fit_on_histograms("rough", ROUGH_SPREAD, refines=False)
    with torch.no_grad():
        for some_features, some_starts in zip(torch.split(features, 4096), torch.split(starts, 4096), strict=True):
            some_starts += rough(some_features.float(), some_starts)[0] + _ROUGH_NOISE * torch.randn_like(some_starts)
    fine = fit_on_histograms("fine", FINE_SPREAD, refines=True)
    _fit("local", local := Local(), images, starts, targets, steps, batch=64, rate=4e-3)
    return rough.weights("rough") | fine.weights("fine") | local.weights() | CALIBRATION


def _fit(
    name: str,
    network: nn.Module,
    inputs: Callable[[Tensor], Tensor],
    starts: Tensor,
    targets: Tensor,
    steps: int,
    batch: int,
    rate: float,
) -> None:
    """The offset learns what the cast is if there is one; the confidence, how much of it pays to remove."""
    optimiser = torch.optim.AdamW(network.parameters(), rate, weight_decay=0.1, fused=True)
    for step in trange(steps, desc=f"Training, {name}", mininterval=5):
        optimiser.param_groups[0]["lr"] = (
            rate * min(1, 10 * (step + 1) / steps) * (1 + np.cos(np.pi * step / steps)) / 2
        )
        chosen = torch.randint(len(targets), (batch,))
        offset, score = network(inputs(chosen), starts[chosen])
        wanted = targets[chosen]
        has_cast = wanted.any(1)
        left = _distance(offset.detach() * score.sigmoid(), wanted) * torch.where(has_cast, 1.0, _HARM_WEIGHT)
        # The last term keeps the confidence from becoming a switch, which would split a burst.
        loss = (_distance(offset, wanted) * has_cast + left / 2).mean() + 2e-5 * score.square().mean()
        optimiser.zero_grad()
        loss.backward()
        optimiser.step()
    network.eval()


def _distance(first: Tensor, second: Tensor) -> Tensor:
    return ((first - second).square().sum(1) + 1e-5).sqrt()

"""Trains a network, on examples that a second process renders. A run that was stopped resumes."""

import io
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, Protocol

import numpy as np
import torch
from torch.utils.data import DataLoader
from tqdm import tqdm

from graypoint import models
from graypoint.errors import UsageError
from graypoint.method import Floats
from graypoint.storage import save_file
from graypoint.training.learned.losses import loss
from graypoint.training.learned.networks import Estimator
from graypoint.training.learned.pixel_weights import PixelWeights

CALIBRATION: dict[str, dict[str, float]] = {
    "learned": {"gain": 1.0, "decisiveness": 1.5, "boldness": -0.9},
    models.WEIGHTED: {"decisiveness": 2.5, "boldness": -4.7},
    models.LOCAL: {"decisiveness": 1.5, "decisiveness_of_start": 0.6, "doubt_if_light": 4.0, "boldness": -2.68},
}
"""Scales the cast, and scales and shifts the judge's log odds, which trades harm against casts left in."""
_RATE_AND_DECAY = {"learned": (3e-3, 0.1), models.WEIGHTED: (4e-3, 0.02), models.LOCAL: (4e-3, 0.05)}
_WARM_UP_STEPS = 200
_STEPS_PER_CHECKPOINT = 250


class Batches(Protocol):
    """Each step's examples, by its number."""

    seed: int
    fingerprint: str

    def __getitem__(self, step: int) -> list[Any]: ...


def train_network(name: str, examples: Batches, steps: int, checkpoint: Path) -> dict[str, Floats]:
    """`learned` or `weighted-gray-world`."""
    if name == "learned":
        return train(name, lambda: Estimator(use_bfloat16=_has_bfloat16()), examples, steps, checkpoint)
    return train(name, PixelWeights, examples, steps, checkpoint)


def train(
    name: str, untrained: Callable[[], Any], examples: Batches, steps: int, checkpoint: Path
) -> dict[str, Floats]:
    """The weights that the network's twin in `graypoint.export.networks` takes. Each step is seeded by its number."""
    torch.set_num_threads(1)  # sums taken in one order, whatever the machine's cores
    torch.set_flush_denormal(True)
    torch.manual_seed(examples.seed)
    estimator = untrained()
    rate, decay = _RATE_AND_DECAY[name]
    optimiser = torch.optim.AdamW(estimator.parameters(), rate, betas=(0.9, 0.98), weight_decay=decay, fused=True)
    run = f"{examples.fingerprint}, {steps} steps"
    done = 0
    if state := _resumed(checkpoint, run):
        estimator.load_state_dict(state["estimator"])
        optimiser.load_state_dict(state["optimiser"])
        done = state["done"]
    batches = DataLoader(examples, None, sampler=range(done, steps), num_workers=1, prefetch_factor=16)  # type: ignore[arg-type, var-annotated]
    for step, batch in enumerate(tqdm(batches, "Training", steps, initial=done, mininterval=5), done):
        torch.manual_seed(examples.seed << 32 | step)
        optimiser.param_groups[0]["lr"] = rate * min(1, (step + 1) / _WARM_UP_STEPS, 1.5 * (steps - step) / steps)
        optimiser.zero_grad()
        torch.autograd.backward(loss(estimator, *batch) if isinstance(estimator, Estimator) else estimator.loss(*batch))
        torch.nn.utils.clip_grad_norm_(estimator.parameters(), 10)
        optimiser.step()
        if (step + 1) % _STEPS_PER_CHECKPOINT == 0 or step + 1 == steps:
            state = {"run": run, "done": step + 1, "estimator": estimator.state_dict()}
            file = io.BytesIO()
            torch.save(state | {"optimiser": optimiser.state_dict()}, file)
            save_file(checkpoint, file.getvalue())
    weights: dict[str, Floats] = estimator.eval().weights()
    return weights | {key: np.array(value) for key, value in CALIBRATION[name].items()}


def _resumed(checkpoint: Path, run: str) -> dict[str, Any] | None:
    if not checkpoint.exists():
        return None
    with suppress(Exception):  # PyTorch raises many classes for a file that is not its own
        state: dict[str, Any] = torch.load(checkpoint, weights_only=True)
        if state["run"] == run:
            return state
    raise UsageError(f"{checkpoint}: is not a checkpoint of these photos and settings. Delete it to start anew.")


def _has_bfloat16() -> bool:
    """Without the instructions, bfloat16 is ten times slower than float32."""
    with suppress(OSError):
        return "avx512_bf16" in Path("/proc/cpuinfo").read_text()
    return False

"""Trains the learned estimator, on examples that a second process renders. A run that was stopped resumes."""

import io
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch.utils.data import DataLoader
from tqdm import tqdm

from graypoint.errors import UsageError
from graypoint.method import Floats
from graypoint.storage import save_file
from graypoint.training.learned.examples import Examples
from graypoint.training.learned.losses import loss
from graypoint.training.learned.networks import Estimator

CALIBRATION: dict[str, Floats] = {"gain": np.array(1.0), "decisiveness": np.array(1.5), "boldness": np.array(-0.9)}
"""Scales the cast, and scales and shifts the share's logit, which trades harm against casts left in."""
_RATE, _WARM_UP_STEPS = 3e-3, 200
_STEPS_PER_CHECKPOINT = 250


def train_network(examples: Examples, steps: int, checkpoint: Path) -> dict[str, Floats]:
    """The weights that `graypoint.export.networks.learned` takes. Each step is seeded by its number."""
    torch.set_num_threads(1)  # sums taken in one order, whatever the machine's cores
    torch.set_flush_denormal(True)
    torch.manual_seed(examples.seed)
    estimator = Estimator(use_bfloat16=_has_bfloat16())
    optimiser = torch.optim.AdamW(estimator.parameters(), _RATE, betas=(0.9, 0.98), weight_decay=0.1, fused=True)
    run, done = f"{examples.fingerprint}, {steps} steps", 0
    if state := _resumed(checkpoint, run):
        estimator.load_state_dict(state["estimator"])
        optimiser.load_state_dict(state["optimiser"])
        done = state["done"]
    batches = DataLoader(examples, None, sampler=range(done, steps), num_workers=1, prefetch_factor=16)  # type: ignore[arg-type, var-annotated]
    for step, batch in enumerate(tqdm(batches, "Training", steps, initial=done, mininterval=5), done):
        torch.manual_seed(examples.seed << 32 | step)
        optimiser.param_groups[0]["lr"] = _RATE * min(1, (step + 1) / _WARM_UP_STEPS, 1.5 * (steps - step) / steps)
        optimiser.zero_grad()
        torch.autograd.backward(loss(estimator, *batch))
        torch.nn.utils.clip_grad_norm_(estimator.parameters(), 10)
        optimiser.step()
        if (step + 1) % _STEPS_PER_CHECKPOINT == 0 or step + 1 == steps:
            state = {"run": run, "done": step + 1, "estimator": estimator.state_dict()}
            torch.save(state | {"optimiser": optimiser.state_dict()}, file := io.BytesIO())
            save_file(checkpoint, file.getvalue())
    return estimator.eval().weights() | CALIBRATION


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

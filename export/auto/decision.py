"""`graypoint.auto.estimate` as ONNX nodes: what the scene allows of an estimate, whether that can be seen, and why."""

from dataclasses import dataclass, replace

import numpy as np

from graypoint import models
from graypoint.auto import visibility
from graypoint.auto.scenes import KINDS
from graypoint.correction import MOSTLY_DIVE, NEARLY_ALL
from graypoint.engine.tensors import Tensor, maximum, op, where
from graypoint.export import steps
from graypoint.export.auto.delta_e import delta_e
from graypoint.export.networks import features, restoration, scenes
from graypoint.export.networks.judge import Controls
from graypoint.export.parameters import read_parameters
from graypoint.export.steps import Estimate
from graypoint.method import IDENTITY
from graypoint.mixed_light import local_map

REASONS = ("cast", "doubtful_scene", "underwater", "no_visible_change", "daylight", "flash", "gray_image", *KINDS)
"""What the output `reason` counts in. The first three are for a photo that needs a change."""
_PIXELS = visibility.SIDE**2


@dataclass(frozen=True)
class Decision:
    estimate: Estimate
    needs_change: Tensor
    """[n, 1]: 1 or 0."""
    reason: Tensor
    """[n, 1]: a place in REASONS."""


class Auto:
    """For one batch of pictures. A `caution` below 1 lets the model's own estimate through, and 0 does so in full."""

    def __init__(self, sample: Tensor, scene: scenes.Verdict, controls: Controls, flash: Tensor) -> None:
        self._sample = sample
        self._scene = scene
        self._prior = controls.prior
        self._flash = flash
        self._caution = controls.caution.clip(0, 1).reshape([-1, 1])
        self._dive = scene.dive * self._caution
        self._underwater = read_parameters(models.UNDERWATER)
        graph = sample.graph
        with graph.scope("underwater"):
            weights = {
                name: graph.constant(each, f"underwater.{name}") for name, each in self._underwater.network.items()
            }
            cast, move = restoration.estimate(weights, sample)
            self._restored = Estimate(cast, IDENTITY + move, self._dive)

    def decide(self, estimated: Estimate) -> Decision:
        graph = self._sample.graph
        with graph.scope("scene"):
            allowed = self._scene.share * self._scene.share if estimated.map else self._scene.share
            share = 1.0 - (1.0 - allowed) * self._caution
            found = _blend(self._as_it_is(), estimated, share)
        with graph.scope("underwater"):
            found = _blend(self._restored, found, 1.0 - self._dive)
        with graph.scope("visibility"):
            is_on_auto = _as_number(self._caution > 0.999)
            needs_change = maximum(self._shows(found), 1.0 - is_on_auto)
            applied = _blend(self._as_it_is(), found, needs_change)
            reason = self._reason(share, self._shows(estimated), needs_change)
        return Decision(replace(found, matrix=applied.matrix, map=applied.map), needs_change, reason)

    def for_pick(self, matrix: Tensor, pick: Tensor) -> Tensor:
        """On a dive, a pick bends the restored picture."""
        assert self._underwater.pin is not None
        with pick.graph.scope("underwater"):
            water = restoration.open_water(self._sample)
            bent = steps.neutralise(self._restored.matrix, pick, self._underwater.pin, "underwater.pin", water)
            return matrix + (bent - matrix) * self._dive.unsqueeze(2)

    def _as_it_is(self) -> Estimate:
        """That is as sure as the scene is."""
        constant = self._sample.graph.constant
        return Estimate(constant([[0.5] * 3]), constant(IDENTITY[None]), self._scene.probabilities.sum(1))

    def _shows(self, found: Estimate) -> Tensor:
        """[n, 1]: `graypoint.auto.visibility.shows_in`."""
        before = features.thumbnail(self._sample, visibility.SIDE, block=1).reshape([-1, 3, _PIXELS])
        after = steps.polynomial(before, found.matrix, scope="visibility").clip(0, 1)
        if found.map:
            shares = local_map.bilinear(local_map.centres(visibility.SIDE))
            down = before.graph.constant(shares)
            across = before.graph.constant(shares.T)
            picture = after.reshape([-1, 3, visibility.SIDE, visibility.SIDE])
            after = steps.with_map(picture, found.map, down, across).reshape([-1, 3, _PIXELS])
        is_opaque = _as_number(before.max(1) > 0.0)
        changes = delta_e(after, before) * is_opaque
        opaque_share = is_opaque.mean(2, keepdims=False)
        shows_overall = changes.mean(2, keepdims=False) > opaque_share * visibility.VISIBLE
        changed_share = _as_number(changes > visibility.VISIBLE_IN_PART).mean(2, keepdims=False)
        shows_in_part = changed_share > opaque_share * (1 - visibility.PART_QUANTILE)
        return maximum(_as_number(shows_overall), _as_number(shows_in_part))

    def _reason(self, share: Tensor, would_show: Tensor, needs_change: Tensor) -> Tensor:
        """`graypoint.photos.reasons.reason_for`. Each rule overrules those before it."""
        if_changed = where(share > NEARLY_ALL, _code("cast"), _code("doubtful_scene"))
        if_changed = where(self._dive > MOSTLY_DIVE, _code("underwater"), if_changed)

        is_bright = 0.0 - self._prior.slice(1, 2, axis=0) > 0.0
        if_bright = where(self._flash > 0.0, _code("flash"), _code("daylight"))
        if_left = where(is_bright, if_bright, _code("no_visible_change"))
        kind = op("ArgMax", self._scene.probabilities, axis=1, keepdims=1).astype(np.float32)
        if_left = where((1.0 - share) * would_show > 0.0, kind + _code(next(iter(KINDS))), if_left)
        if_left = where(steps.colourfulness(self._sample) > 0.0, if_left, _code("gray_image"))
        return where(needs_change > 0.0, if_changed, if_left)


def _blend(first: Estimate, second: Estimate, share: Tensor) -> Estimate:
    """With `share`, [n, 1], of the second. The first has no map."""
    return Estimate(
        first.cast + (second.cast - first.cast) * share,
        first.matrix + (second.matrix - first.matrix) * share.unsqueeze(2),
        first.confidence + (second.confidence - first.confidence) * share,
        second.map * share.unsqueeze(2, 3) if second.map else None,
    )


def _code(reason: str) -> float:
    return float(REASONS.index(reason))


def _as_number(condition: Tensor) -> Tensor:
    return condition.astype(np.float32)

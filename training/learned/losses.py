"""What the learned estimator is trained to minimise."""

import torch
from torch import Tensor

from graypoint.colour import SRGB_TO_XYZ
from graypoint.training.learned.examples import TWINS
from graypoint.training.learned.networks import Answer, Estimator

_HARM_WEIGHT = 1.5  # how much more it costs to move a correct photo than to leave the same cast in one
_DELTA_E_PER_OFFSET = 40
_AGREEMENT = 0.2
_TO_XYZ = torch.tensor((SRGB_TO_XYZ / SRGB_TO_XYZ.sum(1, keepdims=True)).T, dtype=torch.float32)
_TO_LAB = torch.tensor([[0.0, 500, 0], [116, -500, 200], [0, 0, -200]])


def loss(estimator: Estimator, images: Tensor, offsets: Tensor, wrong: Tensor, right: Tensor) -> Tensor:
    """For a batch of `examples`. The cast and H learn what to do if there is a cast; the share, how much of it pays."""
    answer: Answer = estimator(images.permute(0, 3, 1, 2).contiguous() / 255)
    has_cast = offsets.any(1)
    share = answer.share_logit.sigmoid()
    refined = cast_distance(answer.by_histograms, offsets) + cast_distance(answer.by_cnn, offsets)
    casts = cast_distance(answer.rough, offsets) + torch.where(has_cast, refined, 0.0)

    moved = _phi(wrong) @ estimator.move(answer.offset, answer.style).mT
    in_full = torch.where(has_cast, _delta_e(wrong + moved, right), 0.0)
    as_shipped = _delta_e(wrong + moved.detach() * share[:, None, None], right)
    # The last term keeps the share from becoming a switch, which would split a burst.
    judged = as_shipped * torch.where(has_cast, 1.0, _HARM_WEIGHT) + 0.001 * answer.share_logit.square()
    foreseen = answer.log_error + as_shipped.detach() * (-answer.log_error - 1).exp()

    applied = answer.offset * share[:, None]
    agreement = cast_distance(applied[0 : 2 * TWINS : 2], applied[1 : 2 * TWINS : 2])
    return (0.5 * casts + 0.5 * in_full + 0.7 * judged + 0.3 * foreseen).mean() + _AGREEMENT * agreement.mean()


def cast_distance(first: Tensor, second: Tensor) -> Tensor:
    """Roughly the ΔE2000 between two casts. Green against magenta shows more than warm against cool."""
    step = first - second
    return _DELTA_E_PER_OFFSET * (step.square().sum(1) + 0.6 * step.sum(1).square() + 1e-5).sqrt()


def _phi(colours: Tensor) -> Tensor:
    r, g, b = colours.unbind(-1)
    return torch.stack([r, g, b, r * g, r * b, g * b, r * r, g * g, b * b, r * g * b, torch.ones_like(r)], -1)


def _lab(colours: Tensor) -> Tensor:
    """With L* + 16."""
    linear = torch.where(colours <= 0.04045, colours / 12.92, ((colours.clamp(min=0.04) + 0.055) / 1.055) ** 2.4)
    xyz = linear @ _TO_XYZ
    return torch.where(xyz > 0.008856, xyz.clamp(min=0.008) ** (1 / 3), xyz * 7.787 + 4 / 29) @ _TO_LAB


def _delta_e(result: Tensor, truth: Tensor) -> Tensor:
    """Each picture's mean ΔE2000, without its hue terms. A tenth of what clips still counts, to give a gradient."""
    ours = _lab(0.9 * result.clamp(0, 1) + 0.1 * result)
    theirs = _lab(truth)
    with torch.no_grad():
        light, a, b = ((ours + theirs) / 2).unbind(-1)
        stretch = 1.5 - 0.5 / (1 + (25 / (torch.hypot(a, b) + 1e-3)) ** 7).sqrt()
        a = a * stretch + 1e-4
        chroma = torch.hypot(a, b)
        off_middle = (light - 66) ** 2
    dl, da, db = (ours - theirs).unbind(-1)
    dl = dl / (1 + 0.015 * off_middle / (20 + off_middle).sqrt())
    da = da * stretch
    dc = (da * a + db * b) / chroma / (1 + 0.045 * chroma)
    dh = (db * a - da * b) / chroma / (1 + 0.015 * chroma)
    return (dl * dl + dc * dc + dh * dh + 0.01).sqrt().mean(-1)

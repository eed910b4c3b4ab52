"""A batch's first pass: it estimates the photos, so that they can share a cast or be corrected as a shoot."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Literal, TypeAlias

from graypoint.correction import pooled_cast
from graypoint.daemon.config import Config
from graypoint.daemon.engine import Input, job_for
from graypoint.daemon.outbox.folder import STORAGE_ERRORS
from graypoint.daemon.outbox.ledger import Ledger
from graypoint.daemon.sidecars.instructions import Instructions
from graypoint.daemon.work import Outcome, digest, load_corrector
from graypoint.daemon.work.runners import Runner
from graypoint.photos.reasons import GRAY_IMAGE
from graypoint.photos.shoot import is_open, solve_shoot
from graypoint.shoots import AutoEstimate, Frame

Asked: TypeAlias = Sequence[tuple[Input, Instructions]]


def as_series(asked: Asked, config: Config, runner: Runner) -> Asked:
    """Those on auto get one cast."""
    found = _first_pass([(each, how) for each, how in asked if how.recipe.is_auto], config, runner, "estimate")
    if not (
        corrections := [each.report.correction for each in found.values() if each.report and each.report.correction]
    ):
        return asked
    cast = pooled_cast(corrections)
    return [
        (each, replace(how, recipe=how.recipe.with_cast(cast), flag="series") if each.name in found else how)
        for each, how in asked
    ]


class ShootPass:
    """For `--shoot`. The ledger keeps what it finds, so a photo that has not changed is not decoded again."""

    def __init__(self, config: Config, ledger: Ledger) -> None:
        self._config = config
        self._ledger = ledger
        self._corrector = load_corrector(config.model, config.caution)
        self.estimates: dict[str, tuple[str, AutoEstimate]] = {}
        """By the photo's name, as `Job.estimate` takes them."""

    def as_shoot(self, asked: Asked, runner: Runner) -> Asked:
        """Each gets its group, and those that are open to it the shoot's cast."""
        frames = self._frames(asked, runner)
        names = {frame.name: name for name, frame in frames.items()}
        recipes = {each.name: how.recipe for each, how in asked}
        shoot = solve_shoot([(each, recipes[name]) for name, each in sorted(frames.items())], self._corrector)

        def placed(name: str, how: Instructions) -> Instructions:
            photo = shoot[frames[name].name]
            how = replace(how, flag="shoot") if is_open(how.recipe) else how
            return replace(how, recipe=photo.recipe, group=photo.group, follows=names.get(photo.follows or ""))

        return [(each, placed(each.name, how) if each.name in frames else how) for each, how in asked]

    def _frames(self, asked: Asked, runner: Runner) -> dict[str, Frame]:
        """By name, of those that have colour and can be read."""
        frames, unknown = self._from_ledger([(photo, how) for photo, how in asked if not how.error])
        outcomes = _first_pass(unknown, self._config, runner, "frame")
        for photo, how in unknown:
            outcome = outcomes[photo.name]
            if outcome.frame and outcome.identity:
                frames[photo.name] = outcome.frame
                self._remember(photo, how, outcome.identity.content.hash, outcome.frame)
        return frames

    def _from_ledger(self, asked: Asked) -> tuple[dict[str, Frame], Asked]:
        """The frames that it knows, and the photos that must be read."""
        estimates = self._ledger.auto_estimates(self._corrector.digest)
        picks = self._ledger.picks()
        frames = {}
        unknown = []
        for photo, how in asked:
            record = self._ledger.get(photo.name)
            stamp = photo.stamp
            if stamp is None or record.stamp != stamp or record.content is None:
                unknown.append((photo, how))
                continue
            if record.reason == GRAY_IMAGE.code:
                continue
            content = record.content.hash
            pick_key = self._pick_key(photo, how, content)
            knows_its_pick = is_open(how.recipe) or pick_key in picks
            if content not in estimates or not knows_its_pick:
                unknown.append((photo, how))
                continue
            modified = stamp.mtime_ns / 1e9
            frames[photo.name] = Frame(
                photo.file.as_posix(), estimates[content], picks.get(pick_key), modified=modified
            )
            self.estimates[photo.name] = content, estimates[content]
        return frames, unknown

    def _remember(self, photo: Input, how: Instructions, content: str, frame: Frame) -> None:
        self.estimates[photo.name] = content, frame.auto_estimate
        with suppress(*STORAGE_ERRORS):  # it only spares work, and the outputs that follow will say what is wrong
            self._ledger.remember_estimate(content, self._corrector.digest, frame.auto_estimate)
            if not is_open(how.recipe):
                self._ledger.remember_pick(self._pick_key(photo, how, content), frame.pick)

    def _pick_key(self, photo: Input, how: Instructions, content: str) -> str:
        reference = photo.inbox.stamp(how.reference) if how.reference else None
        return digest(content, how.key, reference, how.card, self._corrector.digest)


def _first_pass(asked: Asked, config: Config, runner: Runner, goal: Literal["estimate", "frame"]) -> dict[str, Outcome]:
    """By name. A photo that cannot be read gets its error in the second pass."""
    jobs = [replace(job_for(each, how, config, Path()), goal=goal) for each, how in asked if not how.error]
    ended = runner(jobs) if jobs else ()
    return dict(sorted({job.name: outcome for some in ended for job, outcome in some}.items()))

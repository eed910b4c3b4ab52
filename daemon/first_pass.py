"""A batch's first pass: it estimates the photos, so that they can share a cast or be corrected as a shoot."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

from graypoint.correction import pooled_cast
from graypoint.daemon.engine import Input, job_for
from graypoint.daemon.model_selection import ModelSelection
from graypoint.daemon.needs import Decision
from graypoint.daemon.outbox.folder import STORAGE_ERRORS
from graypoint.daemon.outbox.ledger import Ledger
from graypoint.daemon.sidecars.asked import Part
from graypoint.daemon.sidecars.instructions import Instructions
from graypoint.daemon.work import Model, Outcome, digest
from graypoint.daemon.work.digests import what_it_says
from graypoint.daemon.work.runners import Runner
from graypoint.photos.reasons import GRAY_IMAGE
from graypoint.photos.shoot import in_shoot, is_open, solve_shoot
from graypoint.picks import Recipe
from graypoint.shoots import AutoEstimate, Frame

Decided: TypeAlias = Sequence[tuple[Input, Decision]]


@dataclass(frozen=True)
class Share:
    """What a photo gets from the others."""

    below: Recipe
    """What its sidecar and the flags ask for."""
    part: Part | None
    """None if a person has given its cast."""
    group: int | None = None
    follows: str | None = None
    """The photo whose pick it follows."""


class FirstPass:
    """The ledger keeps what it finds for a shoot, so a photo that has not changed is not decoded again."""

    def __init__(self, selection: ModelSelection, ledger: Ledger) -> None:
        self._selection = selection
        self._ledger = ledger
        self._corrector = selection.model.load()
        self._estimates: dict[str, tuple[str, AutoEstimate]] = {}

    def estimate_for(self, name: str, model: Model) -> tuple[str, AutoEstimate] | None:
        """As `Job.estimate` takes it."""
        own = self._selection.model
        return self._estimates.get(name) if (model.name, model.caution) == (own.name, own.caution) else None

    def as_series(self, photos: Decided, runner: Runner) -> dict[str, Share]:
        """By name. Those on auto get one cast."""
        recipes = {photo.name: decision.instructions.recipe for photo, decision in photos}
        found = self._run([each for each in photos if each[1].instructions.recipe.is_auto], runner, "estimate")
        reports = (outcome.report for outcome in found.values())
        corrections = [report.correction for report in reports if report and report.correction]
        if not corrections:
            return {}
        cast = pooled_cast(corrections)
        on_auto = {name: recipes[name] for name in found}
        return {name: Share(own, Part.between("series", own, own.with_cast(cast))) for name, own in on_auto.items()}

    def as_shoot(self, photos: Decided, runner: Runner) -> dict[str, Share]:
        """By name. Each gets its group, and those that are open to it the shoot's cast."""
        frames = self._frames(photos, runner)
        names = {frame.name: name for name, frame in frames.items()}
        decisions = {photo.name: decision for photo, decision in photos}
        members = [(frame, _with_earlier_share(decisions[name])) for name, frame in sorted(frames.items())]
        shares = {}
        for frame_name, solved in solve_shoot(members, self._corrector).items():
            own = decisions[names[frame_name]].instructions.recipe
            part = Part.between("shoot", own, solved.recipe) if is_open(own) else None
            shares[names[frame_name]] = Share(own, part, solved.group, names.get(solved.follows or ""))
        return shares

    def _frames(self, photos: Decided, runner: Runner) -> dict[str, Frame]:
        """By name, of those that have colour and can be read."""
        frames, unknown = self._from_ledger([each for each in photos if not each[1].instructions.error])
        outcomes = self._run(unknown, runner, "frame")
        for photo, decision in unknown:
            outcome = outcomes[photo.name]
            if outcome.frame and outcome.identity:
                frames[photo.name] = outcome.frame
                self._remember(photo, decision.instructions, outcome.identity.content.hash, outcome.frame)
        return frames

    def _from_ledger(self, photos: Decided) -> tuple[dict[str, Frame], Decided]:
        """The frames that it knows, and the photos that must be read."""
        estimates = self._ledger.auto_estimates(self._corrector.digest)
        picks = self._ledger.picks()
        frames = {}
        unknown = []
        for photo, decision in photos:
            record = decision.record
            stamp = photo.stamp
            if stamp is None or record.stamp != stamp or record.content is None:
                unknown.append((photo, decision))
                continue
            if record.findings.reason == GRAY_IMAGE.code:
                continue
            content = record.content.hash
            pick_key = self._pick_key(photo, decision.instructions, content)
            knows_its_pick = is_open(decision.instructions.recipe) or pick_key in picks
            if content not in estimates or not knows_its_pick:
                unknown.append((photo, decision))
                continue
            modified = stamp.mtime_ns / 1e9
            frames[photo.name] = Frame(
                photo.file.as_posix(), estimates[content], picks.get(pick_key), modified=modified
            )
            self._estimates[photo.name] = content, estimates[content]
        return frames, unknown

    def _remember(self, photo: Input, instructions: Instructions, content: str, frame: Frame) -> None:
        self._estimates[photo.name] = content, frame.auto_estimate
        with suppress(*STORAGE_ERRORS):  # it only spares work, and the outputs that follow will say what is wrong
            self._ledger.remember_estimate(content, self._corrector.digest, frame.auto_estimate)
            if not is_open(instructions.recipe):
                self._ledger.remember_pick(self._pick_key(photo, instructions, content), frame.pick)

    def _pick_key(self, photo: Input, instructions: Instructions, content: str) -> str:
        reference = photo.inbox.stamp(instructions.reference) if instructions.reference else None
        return digest(content, what_it_says(instructions), reference, instructions.card, self._corrector.digest)

    def _run(self, photos: Decided, runner: Runner, goal: Literal["estimate", "frame"]) -> dict[str, Outcome]:
        """By name. A photo that cannot be read gets its error in the second pass."""
        settings = self._selection.model
        jobs = []
        for photo, decision in photos:
            model = settings if goal == "frame" else settings.for_recipe(decision.instructions.recipe)
            job = job_for(photo, decision, self._selection.config.options, staged=None)
            if not decision.instructions.error:
                jobs.append(replace(job, goal=goal, model=model))
        ended = runner(jobs) if jobs else ()
        outcomes = {job.name: outcome for some in ended for job, outcome in some}
        return dict(sorted(outcomes.items()))


def _with_earlier_share(decision: Decision) -> Recipe:
    """Its own recipe, with what it once took from a pick. That stays after the pick's photo has left."""
    own = decision.instructions.recipe
    made = decision.record.made_with if decision.is_same_photo else None
    earlier = made.asked.shared.recipe if made and made.asked.shared else None
    if earlier is None or not earlier.follows or not is_open(own) or own.rgb:
        return own
    return in_shoot(own, earlier.cast, earlier.follows, with_map=earlier.local == "auto")

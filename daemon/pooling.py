"""A batch's first pass: it estimates the photos, so that they can share a cast or steady each other's."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeAlias

from graypoint.correction import pooled_cast
from graypoint.daemon.config import Config
from graypoint.daemon.inbox import Inbox
from graypoint.daemon.sidecars import Instructions
from graypoint.daemon.work import Job, Outcome, load_corrector
from graypoint.photos.shoot import in_shoot, is_open
from graypoint.shoots import solve

Runner: TypeAlias = Callable[[Iterable[Job]], Iterator[list[tuple[Job, Outcome]]]]
"""Does jobs, and gives their outcomes as they end, a few at a time."""


@dataclass(frozen=True, slots=True)
class Input:
    name: str
    """Unique within the batch: the path below the folder that was given, or the file's own name."""
    inbox: Inbox
    path: str


Asked: TypeAlias = Sequence[tuple[Input, Instructions]]


def as_series(asked: Asked, config: Config, runner: Runner) -> Asked:
    """Those on auto get one cast."""
    autos = [(each, how) for each, how in asked if not how.error and how.recipe.is_auto]
    reports = (outcome.report for outcome in _first_pass(autos, config, runner, for_shoot=False).values())
    if not (corrections := [each.correction for each in reports if each and each.correction]):
        return asked
    cast, names = pooled_cast(corrections), {each.name for each, _ in autos}
    return [
        (each, replace(how, recipe=how.recipe.with_cast(cast), pooled=True) if each.name in names else how)
        for each, how in asked
    ]


def as_shoot(asked: Asked, config: Config, runner: Runner) -> Asked:
    """Each gets its group, and those that are open to it the shoot's cast."""
    found = _first_pass([(each, how) for each, how in asked if not how.error], config, runner, for_shoot=True)
    frames = {name: outcome.frame for name, outcome in found.items() if outcome.frame}
    names = {frame.name: name for name, frame in frames.items()}
    corrector = load_corrector(config.model, config.caution)
    verdicts = solve([*frames.values()], corrector)

    def placed(name: str, how: Instructions) -> Instructions:
        if name not in frames:
            return how
        verdict = verdicts[frames[name].name]
        follows = names[verdict.follows] if verdict.follows and is_open(how.recipe) else None
        return replace(how, recipe=in_shoot(how.recipe, verdict.colour), group=verdict.group, follows=follows)

    return [(each, placed(each.name, how)) for each, how in asked]


def _first_pass(asked: Asked, config: Config, runner: Runner, for_shoot: bool) -> dict[str, Outcome]:
    """By name. A photo that cannot be read gets its error in the second pass."""
    jobs = (
        Job(
            each.name,
            each.inbox.root / each.path,
            Path(),
            how,
            how.reference_in(each.inbox),
            config.model,
            config.options,
            caution=config.caution,
            goal="frame" if for_shoot else "estimate",
        )
        for each, how in asked
    )
    outcomes = {job.name: outcome for ended in runner(jobs) for job, outcome in ended}
    return dict(sorted(outcomes.items()))

"""A batch's first pass: it estimates the photos, so that they can share a cast or be corrected as a shoot."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Literal, TypeAlias

from graypoint.correction import pooled_cast
from graypoint.daemon.config import Config
from graypoint.daemon.engine import Input, job_for
from graypoint.daemon.sidecars.instructions import Instructions
from graypoint.daemon.work import Outcome, load_corrector
from graypoint.daemon.work.runners import Runner
from graypoint.photos.shoot import is_open, solve_shoot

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


def as_shoot(asked: Asked, config: Config, runner: Runner) -> Asked:
    """Each gets its group, and those that are open to it the shoot's cast."""
    frames = {name: each.frame for name, each in _first_pass(asked, config, runner, "frame").items() if each.frame}
    names, recipes = (
        {frame.name: name for name, frame in frames.items()},
        {each.name: how.recipe for each, how in asked},
    )
    shoot = solve_shoot(
        [(each, recipes[name]) for name, each in frames.items()], load_corrector(config.model, config.caution)
    )

    def placed(name: str, how: Instructions) -> Instructions:
        photo = shoot[frames[name].name]
        how = replace(how, flag="shoot") if is_open(how.recipe) else how
        return replace(how, recipe=photo.recipe, group=photo.group, follows=names.get(photo.follows or ""))

    return [(each, placed(each.name, how) if each.name in frames else how) for each, how in asked]


def _first_pass(asked: Asked, config: Config, runner: Runner, goal: Literal["estimate", "frame"]) -> dict[str, Outcome]:
    """By name. A photo that cannot be read gets its error in the second pass."""
    jobs = (replace(job_for(each, how, config, Path()), goal=goal) for each, how in asked if not how.error)
    return dict(sorted({job.name: outcome for ended in runner(jobs) for job, outcome in ended}.items()))

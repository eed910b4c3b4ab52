"""`correct --dry-run`: does each photo's work in memory, and writes nothing."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from graypoint.daemon.batch import Request
from graypoint.daemon.config import Config
from graypoint.daemon.engine import Input, assess, job_for
from graypoint.daemon.first_pass import Asked, as_series, as_shoot
from graypoint.daemon.model_selection import select_model
from graypoint.daemon.needs import Command
from graypoint.daemon.outbox.ledger import Ledger
from graypoint.daemon.outbox.records import Record
from graypoint.daemon.status import PhotoStatus
from graypoint.daemon.work.runners import Runner


def dry_run(inputs: Sequence[Input], config: Config, request: Request, runner: Runner) -> list[PhotoStatus]:
    """What a batch would make of each original, with the largest corrections first."""
    selection = select_model(config, only_looks=True)
    config, command = selection.config, Command(selection, request.redo, is_correct=True)
    with closing(Ledger(config.outbox, read_only=True)) as ledger:
        records = {record.source: record for record in ledger.records()}
    own = (
        assess(each, records.get(each.name) or Record(each.name), ledger.cards, config.outbox, command)
        for each in inputs
    )
    asked: Asked = [(photo, request.instructions(each.instructions)) for photo, each in zip(inputs, own, strict=True)]
    if request.series or request.shoot:
        asked = (as_shoot if request.shoot else as_series)(asked, config, runner)
    jobs = (
        replace(job_for(photo, how, config, Path()), goal="report", with_lut=request.with_lut) for photo, how in asked
    )
    statuses = [PhotoStatus.of_outcome(job, outcome) for ended in runner(jobs) for job, outcome in ended]
    return sorted(statuses, key=lambda each: (not each.is_corrected, -(each.size or 0), each.photo))

"""`graypoint correct --to-file`: one photo to one name, with no ledger."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from graypoint.daemon.config import Config, top_folder
from graypoint.daemon.engine import Input, assess, job_for
from graypoint.daemon.flags import Request
from graypoint.daemon.inbox import Inbox, unique_names
from graypoint.daemon.model_selection import ModelSelection
from graypoint.daemon.needs import Command
from graypoint.daemon.outbox.files import OutboxFiles
from graypoint.daemon.outbox.records import Findings, Record
from graypoint.daemon.status import PhotoStatus
from graypoint.daemon.work import run_job
from graypoint.errors import PhotoError, UsageError
from graypoint.photos.formats import file_types
from graypoint.storage import discard, explain, flush_folder, holds, long_path, rename_to_free, temporary_in


def correct_to_file(photos: Sequence[Path], target: Path, config: Config, request: Request) -> PhotoStatus:
    """The name's extension gives the format. Nothing says whose a file of that name is, so it is kept under another."""
    source = photos[0]
    format = file_types.format_of_extension(target.name) or config.options.format
    is_for_several = len(photos) > 1 or source.is_dir() or request.series or request.shoot
    if is_for_several or request.with_lut:
        raise UsageError("--to-file takes one photo, and no --lut, --series or --shoot. Give a folder with -o.")
    if not source.exists():
        raise UsageError(f"{source}: there is no such file. Check its name.")
    if target.is_dir() or (target.exists() and target.samefile(source)):
        raise UsageError(f"{target}: is a folder, or the original itself. Give --to-file another name.")
    inbox = Inbox(source.parent, top=top_folder(source.parent, config.inbox))
    photo = Input(source.name, inbox, source.name)
    folder = long_path(target.parent)
    command = Command(ModelSelection.of(config), request=request)
    decision = assess(photo, Record(photo.name), {}, OutboxFiles(folder), command)
    staged = temporary_in(folder)
    job = job_for(photo, decision, replace(config.options, format=format), staged)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        outcome = run_job(replace(job, converts_gray=True))
        if outcome.report is None:
            raise PhotoError(outcome.error)
        notes = [] if holds(folder / target.name, outcome.output_hash) else _place(staged, folder, target.name)
    except OSError as error:
        raise PhotoError(f"{target}: cannot be written {explain(error)}") from error
    finally:
        discard(staged)
    status = PhotoStatus.of_findings(photo.name, decision.instructions.origin, Findings.of(outcome.report))
    return replace(status, output=str(target), notes=[*decision.warnings, *status.notes, *notes])


def _place(staged: Path, folder: Path, name: str) -> list[str]:
    """Gives a note if a file had to make way."""
    notes = []
    if os.path.lexists(folder / name):
        kept = unique_names.free_label(folder, name, "earlier")
        rename_to_free(folder / name, folder / kept)
        notes.append(f"the file that had this name was kept as {kept}")
    rename_to_free(staged, folder / name)
    flush_folder(folder)
    return notes

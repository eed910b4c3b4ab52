"""Runs graypoint for the stateful test: each order on standard input in a forked process, on the real folders.

Only the clock and the workers are stand-ins, so that a history takes no waiting and repeats exactly. The file
operations are counted, and at a given one the process fails, dies, or is overtaken by a stranger. Without the rules
for later features, PYTHONPATH can put release 0.1-format2 on the stage.
"""

import errno
import inspect
import io
import json
import logging
import os
import sqlite3
import sys
import time
import traceback
from concurrent.futures import Future
from contextlib import suppress
from importlib import import_module
from pathlib import Path

import numpy as np
from PIL import Image

from graypoint import PhotoError, UsageError
from graypoint.daemon import Config, batch, watcher
from graypoint.daemon.archive import archiver
from graypoint.daemon.inbox import Inbox
from graypoint.daemon.outbox.ledger import Ledger
from graypoint.daemon.status import survey
from graypoint.daemon.work import load_corrector, run_job
from graypoint.photos import Options
from graypoint.photos.pipeline import correct_bytes
from graypoint.picker.app import create_app
from graypoint.picker.catalog import photo_id

DIED = 9
WATCHED_SECONDS = 30
FILE_EVENTS = {"open", "os.listdir", "os.scandir", "os.mkdir", "os.chmod", "os.utime", "os.link", "os.rmdir"}
LAST_INSTANTS = {"os.rename", "os.remove"}
"""Between the last check and these calls, no program can rule out a stranger."""


class Stage:
    def __init__(self, order, report):
        self.order = order
        self.report = report
        self.folders = {name: Path(order[name]) for name in ("inbox", "outbox", "archive")}
        self.now = 1000.0
        self.operations = 0
        self.is_counting = False
        self.errands = list(order.get("errands", ()))
        self.config = Config(
            self.folders["inbox"],
            self.folders["outbox"],
            self.folders["archive"] if order.get("archiving") else None,
            archive_after_seconds=0,
            events=False,
            options=Options(order.get("format", "same")),
            **order.get("settings", {}),
        )

    def play(self):
        started = time.time() + self.order["hours"] * 3600 - self.now
        time.monotonic = lambda: self.now
        time.time = lambda: started + self.now
        time.sleep = self.pass_time
        watcher.Workers = lambda *_, **__: Workers(self)
        for module in filter(None, (archiver, sys.modules.get("graypoint.daemon.companions.copier"))):
            module.ThreadPoolExecutor = lambda _: AtOnce()
        sys.addaudithook(self.on_event)
        os.fsync = lambda _: self.operation()
        commit = Ledger.commit
        Ledger.commit = lambda ledger: (ledger.has_changes and self.operation(in_ledger=True), commit(ledger))
        self.is_counting = True
        getattr(self, self.order["act"])()

    def on_event(self, event, arguments):
        if event == "ctypes.dlsym" and arguments[1] == "renameat2":
            self.operation()
        elif event in FILE_EVENTS | LAST_INSTANTS and str(arguments[0]).startswith((*map(str, self.folders.values()),)):
            self.operation(is_last_instant=event in LAST_INSTANTS)

    def operation(self, is_last_instant=False, in_ledger=False):
        if not self.is_counting:
            return
        self.operations += 1
        fault = self.order.get("fault")
        if not fault or self.operations < fault["at"] or (fault["kind"] == "stranger" and is_last_instant):
            return
        self.order["fault"] = None
        self.report(struck=fault["kind"])
        if fault["kind"] == "die":
            os._exit(DIED)
        if fault["kind"] == "stranger":
            self.unseen(self.write_as_stranger, fault)
        else:
            raise sqlite3.OperationalError("disk I/O error") if in_ledger else OSError(errno.EIO, "Input/output error")

    def unseen(self, action, *arguments):
        self.is_counting = False
        with suppress(OSError):
            action(*arguments)
        self.is_counting = True

    def write_as_stranger(self, fault):
        with open(fault["path"], "xb") as file:
            file.write(fault["content"].encode())
        self.report(foreign=fault["content"])

    def pass_time(self, seconds):
        """Meanwhile the user may be moving files: each errand has its time, a source and a target."""
        self.now += max(0.01, min(seconds, 0.5))
        while self.errands and self.errands[0][0] <= self.now - 1000:
            self.unseen(self.move, *self.errands.pop(0)[1:])
        if self.now > 1000 + WATCHED_SECONDS + self.order.get("longer", 0) and not self.order.get("once"):
            self.watcher.stop()

    def move(self, source, target):
        Path(target).write_bytes(Path(source).read_bytes())
        os.remove(source)

    def watch(self):
        self.watcher = watcher.Watcher(self.config, self.order["once"], self.order.get("redo", False))
        self.watcher.run()

    def correct(self):
        inputs, _ = batch.find_inputs([self.config.inbox], self.config.outbox)
        request = batch.Request(redo=self.order["redo"], **{"with_lut": True} | self.order.get("flags", {}))

        def runner(jobs):
            return ([(each, run_job(each))] for each in jobs)

        if not hasattr(batch, "Batch"):
            statuses = batch.correct_batch(inputs, self.config, runner, request)
        elif not self.order.get("dry_run"):
            statuses = batch.Batch(inputs, self.config, request).run(runner)
        elif "dry_run" in inspect.signature(batch.Batch).parameters:
            statuses = batch.Batch(inputs, self.config, request, dry_run=True).run(runner)
        else:
            statuses = import_module("graypoint.daemon.dry_run").DryRun(inputs, self.config, request).run(runner)
        self.report(states={each.photo: each.state for each in statuses})

    def status(self):
        survey(Inbox(self.config.inbox), self.config.outbox)

    def pick(self):
        """The page is opened, and its helper looks for work."""
        create_app(self.config, "t").test_client().get("/api/shoot?token=t")
        self.watch()

    def to_file(self):
        module = "graypoint.cli.to_file" if hasattr(batch, "Batch") else "graypoint.daemon.single"
        correct_to_file = import_module(module).correct_to_file

        with suppress(PhotoError):
            correct_to_file([Path(self.order["photo"])], Path(self.order["target"]), self.config, batch.Request())

    def page(self):
        client = create_app(self.config, "t").test_client()
        client.get("/api/shoot?token=t")
        if "upload" in self.order:
            for name, content in self.order["upload"]:
                query = {"token": "t", "name": name}
                if client.post("/api/upload", query_string=query, data=bytes.fromhex(content)).status_code == 200:
                    self.report(uploaded=content)
            return
        if "sync" in self.order:
            planned = client.post(f"/api/sync?token=t&{self.order['sync']}", json=[]).json
            if planned and "ticket" in planned:
                self.report(synced=client.post(f"/api/sync/{planned['ticket']}?token=t", json=[]).status_code == 200)
            return
        for route, body in self.order.get("posts", ()):
            client.post(f"/api/{route}&token=t", json=body)
        if "posts" in self.order:
            return
        edits = [{"id": photo_id(each), "recipe": self.order["recipe"]} for each in self.order["photos"]]
        answer = client.post("/api/edit?token=t", json=edits)
        if answer.status_code == 200 and self.order["undo"]:
            self.report(undone=client.post(f"/api/undo?token=t&edit={answer.json['undo']}").status_code == 200)


class Workers:
    """One worker, within this process, so that its file operations count too."""

    def __init__(self, stage):
        self.stage = stage
        self.jobs = []

    busy = property(lambda self: len(self.jobs))
    has_room = property(lambda self: len(self.jobs) < 2)

    def try_start(self, job):
        self.jobs.append(job)
        return True

    def collect(self, timeout, wakers=()):
        self.stage.pass_time(0 if self.jobs else timeout)
        ended = [(job, run_job(job)) for job in self.jobs[:1]]
        self.jobs = self.jobs[1:]
        return ended

    def warm_up(self):
        pass

    def close(self):
        self.jobs = []


class AtOnce:
    def submit(self, function, *arguments):
        future = Future()
        try:
            future.set_result(function(*arguments))
        except OSError as error:
            future.set_exception(error)
        return future

    def shutdown(self):
        pass


def report(**facts):
    os.write(1, json.dumps(facts).encode() + b"\n")


def main():
    logging.disable()
    file = io.BytesIO()
    Image.effect_mandelbrot((16, 16), (0, 0, 1, 1), 9).convert("RGB").save(file, "JPEG")
    corrector = load_corrector(Config().model)
    correct_bytes(corrector, file.getvalue(), "warm-up.jpg")
    if getattr(corrector, "has_map", False):  # or each forked process would load the backbone anew
        corrector.with_caution(0).estimate(np.full((16, 16, 3), (150, 130, 100), np.uint8))
    for name in sys.argv[1:]:
        load_corrector(name)
    for line in sys.stdin:
        if not (child := os.fork()):
            stage = Stage(json.loads(line), report)
            try:
                stage.play()
            except UsageError:
                pass
            except BaseException as error:
                if getattr(error, "errno", None) != errno.EIO:
                    report(crash=traceback.format_exc())
            report(operations=stage.operations)
            os._exit(0)
        report(status=os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))


if __name__ == "__main__":
    main()

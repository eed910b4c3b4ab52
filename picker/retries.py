"""Lets the page send a step again whose answer was lost, without the step being taken twice."""

import threading
from dataclasses import dataclass, field

from flask import Flask, Response, g, request

_MOST_STEPS = 200


@dataclass
class _Step:
    lock: threading.Lock = field(default_factory=threading.Lock)
    answer: bytes | None = None


def answer_repeats(app: Flask) -> None:
    """A POST that names a `step` which has succeeded gets that answer again. If it is still under way, it waits."""
    steps: dict[str, _Step] = {}
    lock = threading.Lock()

    @app.before_request
    def repeat() -> Response | None:
        name = request.args.get("step")
        if request.method != "POST" or not name:
            return None
        with lock:
            step = steps.setdefault(name, _Step())
            while len(steps) > _MOST_STEPS:
                del steps[next(iter(steps))]
        step.lock.acquire()
        g.step = step
        return None if step.answer is None else Response(step.answer, mimetype="application/json")

    @app.after_request
    def remember(response: Response) -> Response:
        if "step" in g and response.status_code == 200 and response.is_json:
            g.step.answer = response.get_data()
        return response

    @app.teardown_request
    def release(error: BaseException | None) -> None:
        if step := g.pop("step", None):
            step.lock.release()

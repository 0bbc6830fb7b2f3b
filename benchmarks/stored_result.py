"""Preloaded by a dask worker, which then answers each event with one stored result.

The answer is as large as a true one. Nothing is solved, drawn or written by the worker.
"""

import os
from functools import cache

import mtinv
from mtinv.batch import _worker
from mtinv.batch._filing import Answer
from mtinv.batch._outcomes import solved_row
from mtinv.site import Listing, event_files
from mtinv.solution import Version


@cache
def _stored() -> tuple[mtinv.Solution, dict[str, str]]:
    s = mtinv.read_solution(os.environ["MTINV_STORED_RESULT"])
    return s, event_files(s, [Version.following([], s)], {}, mtinv.load_settings()).parts


def _answer(job: _worker.Job, *_: object) -> Answer:
    (s, parts), event = _stored(), job.event
    own = {kind: text.replace(s.event.id, event.id) for kind, text in parts.items()}
    time = event.time.timestamp()
    listing = Listing(event.id, 1, time, time, *event.epicentre, s.mw, own)
    return Answer(event.id, listing=listing, row=solved_row(s) | {"id": event.id})


def dask_setup(_: object) -> None:
    _worker.answer_for = _answer

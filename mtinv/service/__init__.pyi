from ._check import check_set_up
from ._queue import Queue
from ._replay import replay
from ._reserve import submit_or_hold
from ._reviews import OutdatedError, can_override, dismiss, newest_result, publish_review
from ._serve import serve
from ._status import prometheus_text, status, status_text

__all__ = [
    "OutdatedError",
    "Queue",
    "can_override",
    "check_set_up",
    "dismiss",
    "newest_result",
    "prometheus_text",
    "publish_review",
    "replay",
    "serve",
    "status",
    "status_text",
    "submit_or_hold",
]

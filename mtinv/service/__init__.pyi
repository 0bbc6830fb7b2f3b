from ._queue import Queue
from ._replay import replay
from ._reviews import OutdatedError, can_override, newest_result, publish_review
from ._serve import serve
from ._status import prometheus_text, status, status_text

__all__ = [
    "OutdatedError",
    "Queue",
    "can_override",
    "newest_result",
    "prometheus_text",
    "publish_review",
    "replay",
    "serve",
    "status",
    "status_text",
]

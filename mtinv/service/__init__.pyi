from ._announce import publish_review
from ._queue import Queue
from ._serve import serve
from ._status import status, status_text

__all__ = ["Queue", "publish_review", "serve", "status", "status_text"]

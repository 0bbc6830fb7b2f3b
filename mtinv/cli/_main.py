"""The entry of the ``mtinv`` command, and how errors reach the user."""

import atexit
import gc
import os
import sys

from greens import GreensError
from mtinv.base import InputError
from mtinv.cli._trigger import plain_call, queue_event

UNUSABLE_INPUT, INTERNAL_ERROR = 2, 3


def main() -> None:
    # Before NumPy loads: BLAS threads that would only idle take time to start.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports make many objects and no garbage, and what is left at the end needs no collecting.
    if sys.argv[1:2] in (["invert"], ["greens"]):
        gc.disable()
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        if call := plain_call(sys.argv[1:]):  # loading the full parser would double its time
            queue_event(*call)
        else:
            from mtinv.cli._app import app

            app(prog_name="mtinv")
    except Exception as error:
        if os.environ.get("MTINV_DEBUG"):
            raise
        code, message = UNUSABLE_INPUT, str(error)
        if isinstance(error, OSError):
            message = ": ".join(map(str, filter(None, (error.filename, error.strerror)))) or message
        elif not isinstance(error, InputError | GreensError):
            code = INTERNAL_ERROR
            message = f"internal error, {type(error).__name__}: {error} (MTINV_DEBUG=1 shows where)"
        print(f"mtinv: {message}", file=sys.stderr)
        sys.exit(code)

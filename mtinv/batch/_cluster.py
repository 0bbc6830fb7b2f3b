"""A dask client, and a map over it that holds only a few events in memory at a time."""

import logging
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from importlib import import_module

import dask
from distributed import Client, Future, KilledWorker, LocalCluster, as_completed

from greens.threads import cores
from mtinv.base import InputError
from mtinv.batch._worker import Answer, Job, process

_CONNECT_S = 20
_TASKS_PER_THREAD = 3
_LEAST_IN_FLIGHT = 8


@contextmanager
def client_for(workers: int | None, scheduler: str | None) -> Iterator[Client]:
    """By default a process on each core, with one thread, listening on loopback only."""
    if scheduler:
        try:
            client = Client(scheduler, timeout=_CONNECT_S)
        except (OSError, ValueError) as error:
            raise InputError(f"cannot reach the dask scheduler at {scheduler}: {error}") from None
        with client:
            _check(client, scheduler)
            yield client
        return
    with (
        dask.config.set({"distributed.worker.profile.enabled": False}),
        LocalCluster(
            n_workers=workers or cores(),
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            silence_logs=logging.CRITICAL,
        ) as cluster,
        Client(cluster) as client,
    ):
        yield client


def _check(client: Client, address: str) -> None:
    try:
        client.run_on_scheduler(import_module, "mtinv")
    except ImportError as error:
        raise InputError(
            f"the dask scheduler at {address} needs mtinv installed too, as it unpacks each task: "
            f"{error}"
        ) from None
    if not client.nthreads():
        print(f"mtinv: waiting for a worker to join {address}", file=sys.stderr, flush=True)


def answers(client: Client, jobs: Iterable[Job]) -> Iterator[tuple[Job, Answer]]:
    """In the order that they finish. Dask gives the task of a worker that dies to another."""
    waiting, finished = iter(jobs), as_completed(loop=client.loop)
    in_flight: dict[Future, Job] = {}
    room = count = 0
    while True:
        if count % 50 == 0:  # a cluster may grow as it runs
            room = max(_LEAST_IN_FLIGHT, _TASKS_PER_THREAD * sum(client.nthreads().values()))
        while len(in_flight) < room and (job := next(waiting, None)):
            future = client.submit(process, job, pure=False)
            in_flight[future] = job
            finished.add(future)
        if not in_flight:
            return
        future, count = next(finished), count + 1
        try:
            answer = future.result()
        except KilledWorker:
            answer = Answer(error="every worker that took this event died")
        except Exception as error:
            if client.status != "running" or future.cancelled():
                raise InputError("the dask scheduler has gone; run again to resume") from error
            answer = Answer(
                error=f"dask could not run it (have its scheduler and workers this mtinv?): {error}"
            )
        future.release()
        yield in_flight.pop(future), answer

"""A dask client, and a map over it that holds only a few events in memory at a time."""

import logging
import sys
import time
from collections.abc import Callable, Collection, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from importlib import import_module

import dask
from dask.system import CPU_COUNT
from distributed import Client, Future, KilledWorker, LocalCluster, as_completed, wait
from distributed.system import MEMORY_LIMIT

from greens.threads import cores
from mtinv.base import InputError
from mtinv.batch._filing import Answer
from mtinv.batch._worker import Group, process

_CONNECT_S = 20
_TASKS_PER_THREAD = 3
_LEAST_IN_FLIGHT = 8
_LARGEST_GROUP = 16  # a worker that dies repeats at most this many events
_RECOUNT_S = 2  # a cluster may grow as it runs
# A worker holds 300 MB of code, and 200 MB of each library that it reads.
_WORKER_BYTES, _CLIENT_BYTES = 700_000_000, 300_000_000
_LOOK_EVERY_S, _PAUSED_LOOKS = 10, 3
_LOCAL_CLUSTER = {
    "distributed.worker.profile.enabled": False,
    # Dask's watchdogs wake up to 50 times a second in each process, on the cores that solve.
    "distributed.admin.tick.interval": "500ms",
    "distributed.admin.system-monitor.interval": "5s",
    # Dask has glibc return each freed array to the system, and a quarter of an event's time then
    # goes on faulting the pages in again. These are the limits that glibc itself grows to.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": 2**26,
    "distributed.nanny.pre-spawn-environ.MALLOC_MMAP_THRESHOLD_": 2**25,
}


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
        dask.config.set(_LOCAL_CLUSTER),
        LocalCluster(
            n_workers=_worker_count(workers),
            # Dask would pause a worker near its share for good: there are no results to spill.
            memory_limit=0,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            silence_logs=logging.CRITICAL,
        ) as cluster,
        Client(cluster) as client,
    ):
        yield client


def _worker_count(asked: int | None) -> int:
    """One on each core that this process may use, as far as its memory goes."""
    fitting = max((MEMORY_LIMIT - _CLIENT_BYTES) // _WORKER_BYTES, 1)
    wanted = asked or min(cores(), CPU_COUNT)
    if wanted > fitting:
        need = (
            f"each needs up to {_WORKER_BYTES / 1e6:.0f} MB of memory, of {MEMORY_LIMIT / 1e6:.0f}"
        )
        what = (
            f"only {fitting} of {wanted} workers may fit"
            if asked
            else f"starting {fitting} of {wanted} workers"
        )
        print(f"mtinv: {what}, since {need}", file=sys.stderr, flush=True)
    return asked or min(wanted, fitting)


def _wait_for_one(client: Client, finished: as_completed, futures: Collection[Future]) -> None:
    """A cluster whose workers are all paused for their memory would never answer.

    One that has lost them all may get more, as from SLURM, so that is only said.
    """
    paused_looks, had_workers = 0, True
    while not finished.has_ready():
        with suppress(TimeoutError):
            wait(list(futures), timeout=_LOOK_EVERY_S, return_when="FIRST_COMPLETED")
            return
        states = set(
            client.run(lambda dask_worker: dask_worker.status.name, on_error="ignore").values()
        )
        if had_workers and not states:
            print("mtinv: the cluster has no worker; waiting for one", file=sys.stderr, flush=True)
        had_workers = bool(states)
        paused_looks = paused_looks + 1 if states == {"paused"} else 0
        if paused_looks >= _PAUSED_LOOKS:
            raise InputError(
                "dask has paused every worker for lack of memory; give each at least "
                f"{2 * _WORKER_BYTES / 1e6:.0f} MB, and run again to resume"
            )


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


def answers(
    client: Client, count: int, group_of: Callable[[slice], Group]
) -> Iterator[tuple[Group, list[Answer]]]:
    """In the order that they finish. Dask gives the task of a worker that dies to another.

    It also blames the tasks that only waited on that worker, so an event that it gives up on is
    tried again at the end, with nothing beside it.
    """
    finished = as_completed(loop=client.loop)
    in_flight: dict[Future, Group] = {}

    def submit(group: Group) -> None:
        in_flight[future := client.submit(process, group, pure=False)] = group
        finished.add(future)

    blamed: list[Group] = []
    sent, room, recount = 0, 0, 0.0
    while sent < count or in_flight or blamed:
        if time.monotonic() >= recount:
            room = max(_LEAST_IN_FLIGHT, _TASKS_PER_THREAD * sum(client.nthreads().values()))
            recount = time.monotonic() + _RECOUNT_S
        while len(in_flight) < room and sent < count:
            # Groups shrink towards the end, so that all workers finish together.
            size = min(max((count - sent) // (2 * room), 1), _LARGEST_GROUP)
            submit(group_of(slice(sent, sent := sent + size)))
        if is_alone := not in_flight:
            submit(blamed.pop())
        with suppress(CancelledError):  # its result will say why
            _wait_for_one(client, finished, in_flight.keys())
        group = in_flight.pop(future := next(finished))
        try:
            found = future.result()
        except KilledWorker:
            if len(group.jobs) == 1 and not is_alone:
                blamed.append(group)
                future.release()
                continue
            found = [Answer(error="every worker that took this event died")]
        except Exception as error:
            if client.status != "running" or future.cancelled():
                raise InputError("the dask scheduler has gone; run again to resume") from error
            why = f"dask could not run it (have its scheduler and workers this mtinv?): {error}"
            found = [Answer(error=why)]
        future.release()
        if len(found) == len(group.jobs):
            yield group, found
        else:  # one event must not cost its whole group
            for single in group.singly():
                submit(single)

"""Run tasks here, on this machine's cores, or on a Dask cluster, through one interface."""

import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import contextmanager, suppress
from functools import partial
from itertools import islice
from multiprocessing.connection import Connection, Pipe
from typing import Any

from estimators.support.errors import InputError

MAX_JOBS = 1024
CONNECT_TIMEOUT_S = 10
WORKER_WAIT_S = 60
# Enough to keep workers busy, few enough that waiting results take little memory.
TASKS_PER_WORKER = 3


class WorkerLost(InputError):
    """A task ended because the process that ran it did."""


class ClusterLost(InputError):
    """The scheduler cannot be reached, so no task can finish."""


def job_count(jobs: int | None) -> int:
    from loky import cpu_count

    if jobs is not None and not 1 <= jobs <= MAX_JOBS:
        raise InputError(f"jobs must be between 1 and {MAX_JOBS}, not {jobs}")
    return jobs or int(cpu_count())


class Workers:
    """Runs tasks in this process alone. Each task is `function(shared, item)`."""

    slots = 1
    share_our_disk = True

    def _share(self, value: Any) -> Any:
        return value

    def _submit(self, function: Callable[..., Any], shared: Any, item: Any) -> Any:
        future: Future[Any] = Future()
        try:
            future.set_result(function(shared, item))
        except SystemError:  # Numba's word for a Ctrl-C.
            raise
        except Exception as error:
            future.set_exception(error)
        return future

    def _wait(self, futures: list[Any]) -> Iterable[Any]:
        return wait(futures, return_when=FIRST_COMPLETED).done

    def _result(self, future: Any) -> Any:
        try:
            return future.result()
        except BrokenExecutor:
            raise WorkerLost("a worker process died, perhaps for lack of memory") from None

    def in_order(
        self, function: Callable[..., Any], shared: Any, items: Iterable[Any]
    ) -> Iterator[Any]:
        shared = self._share(shared)
        running: deque[Any] = deque()
        for item in items:
            running.append(self._submit(function, shared, item))
            if len(running) >= self.slots * TASKS_PER_WORKER:
                yield self._result(running.popleft())
        while running:
            yield self._result(running.popleft())

    def as_finished(
        self, function: Callable[..., Any], shared: Any, items: Iterable[Any]
    ) -> Iterator[tuple[Any, Any]]:
        """Each item with its result, or with the exception that it ended in."""
        shared = self._share(shared)
        waiting = iter(items)
        running: dict[Any, Any] = {}  # Each future's item.
        suspects: list[Any] = []
        while True:
            for item in islice(waiting, self.slots - len(running)):
                running[self._submit(function, shared, item)] = item
            if not running:
                break
            for future in self._wait(list(running)):
                item = running.pop(future)
                outcome = self._outcome(future)
                if isinstance(outcome, WorkerLost):
                    suspects.append(item)
                else:
                    yield item, outcome
        # A dying process takes others' tasks along, so each gets a try on its own.
        for item in suspects:
            yield item, self._outcome(self._submit(function, shared, item))

    def _outcome(self, future: Any) -> Any:
        try:
            return self._result(future)
        except ClusterLost:
            raise
        except Exception as error:
            return error


def _serve(lifeline: Connection) -> None:
    """Set a worker up, so that it leaves Ctrl-C to its parent and does not outlive that.

    Only the parent holds the other end of `lifeline`, which every system closes when it dies.
    """

    def watch() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv_bytes()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


class _Processes(Workers):
    def __init__(self, jobs: int) -> None:
        self.slots = jobs
        self._lifeline, self._our_end = Pipe(duplex=False)
        self._start()

    def _start(self) -> None:
        from loky import ProcessPoolExecutor

        one_thread = dict.fromkeys(
            ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1"
        )
        self.pool = ProcessPoolExecutor(
            self.slots, initializer=_serve, initargs=(self._lifeline,), env=one_thread
        )

    def _submit(self, function: Callable[..., Any], shared: Any, item: Any) -> Any:
        try:
            with _starting_deaf_to_ctrl_c():
                return self.pool.submit(_call, function, item, shared)
        except BrokenExecutor:
            self._start()
            return self._submit(function, shared, item)


@contextmanager
def _starting_deaf_to_ctrl_c() -> Iterator[None]:
    """Block Ctrl-C. New processes inherit that, and so print no traceback while they start."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _itself(value: Any) -> Any:
    return value


class _Cluster(Workers):
    share_our_disk = False

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError(
                "a scheduler needs Dask: install cellpace with its extra, "
                "as in pip install '.[cluster]'"
            ) from None
        self._address = address
        try:
            self.client = Client(address, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise InputError(f"no Dask scheduler answers at {address} ({error})") from None
        try:
            self.client.wait_for_workers(1, timeout=WORKER_WAIT_S)
        except TimeoutError:
            self.client.close()
            raise InputError(
                f"the Dask scheduler at {address} has had no worker for {WORKER_WAIT_S} s"
            ) from None
        self.slots = 2 * max(sum(self.client.nthreads().values()), 2)

    def _share(self, value: Any) -> Any:
        # Unlike scattered data, the result of a task survives a lost worker.
        return self.client.submit(_itself, value, pure=False)

    def _submit(self, function: Callable[..., Any], shared: Any, item: Any) -> Any:
        self._check_connection()
        return self.client.submit(partial(_call, function, item), shared, pure=False)

    def _wait(self, futures: list[Any]) -> Iterable[Any]:
        last_check_s = time.monotonic()
        while not any(future.done() for future in futures):
            self._check_connection()
            time.sleep(0.02)
            if time.monotonic() - last_check_s > WORKER_WAIT_S:
                self._check_workers()
                last_check_s = time.monotonic()
        return [future for future in futures if future.done()]

    def _check_workers(self) -> None:
        with suppress(OSError):  # A lost connection is found by its own check.
            if not self.client.nthreads():
                raise ClusterLost(f"the Dask scheduler at {self._address} has lost all its workers")

    def _result(self, future: Any) -> Any:
        from distributed import KilledWorker

        self._wait([future])
        if future.cancelled():
            raise ClusterLost(
                f"the Dask scheduler at {self._address} was lost, or cancelled the work"
            )
        try:
            return future.result()
        except KilledWorker:
            raise WorkerLost("every Dask worker that ran it died") from None

    def _check_connection(self) -> None:
        if self.client.status != "running":
            raise ClusterLost(f"the connection to the Dask scheduler at {self._address} was lost")


def _call(function: Callable[..., Any], item: Any, shared: Any) -> Any:
    """Run a task on a worker. A user's exception stays there: its class may not exist here."""
    try:
        return function(shared, item)
    except InputError as error:
        message = str(error)
    raise InputError(message)  # Outside the handler, so that the cause is not attached.


@contextmanager
def open_workers(jobs: int, scheduler: str | None = None) -> Iterator[Workers]:
    if scheduler:
        cluster = _Cluster(scheduler)
        with cluster.client:
            yield cluster
    elif jobs > 1:
        processes = _Processes(jobs)
        try:
            yield processes
        finally:
            processes.pool.shutdown(kill_workers=True)
    else:
        yield Workers()

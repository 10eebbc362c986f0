"""Where runs are made: in local processes or on a Dask cluster, through one executor interface."""

import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from contextlib import contextmanager

from rhfs.errors import InputError, import_extra
from rhfs.experiments.records import Made
from rhfs.experiments.tasks import Task, carry_out
from rhfs.methods.threads import allowed_cpus

_CONNECT_SECONDS = 10
_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


def local_workers(workers: int | None, threads: int) -> int:
    """The workers asked for, or fewer: workers x threads never exceeds the allowed CPUs."""
    cpus = allowed_cpus()
    if threads > cpus:
        raise InputError(f"threads is {threads}, but this process may use only {cpus} CPUs")
    return min(workers or cpus, cpus // threads)


def in_processes(tasks: Iterable[Task], workers: int, threads: int) -> Generator[Made, None, None]:
    """Yield each task's record as it finishes.

    A worker that dies takes the whole pool with it, and nothing says whose run it was making. So
    the runs that were under way are made again one by one, and one that kills again has failed.
    """
    waiting = deque(tasks)
    while waiting:
        with _pool(min(workers, len(waiting)), threads) as pool:
            suspects = yield from _drain(pool, waiting, lambda: 2 * workers)
        suspected = deque(suspects)
        while suspected:
            with _pool(1, threads) as pool:
                killers = yield from _drain(pool, suspected, lambda: 1)
            for task in killers:
                yield task.record(
                    {}, error="the worker process died: a crash, or too little memory"
                )


def on_cluster(tasks: Iterable[Task], address: str) -> Generator[Made, None, None]:
    """Yield each task's record as it finishes. Dask gives a dead worker's runs to the others."""
    distributed = import_extra("distributed", "cluster")
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address!r}: {error}") from None

    def room() -> int:
        # More than the workers can start, so that an adaptive cluster sees a reason to grow.
        return 4 * sum(client.nthreads().values()) + 4

    waiting = deque(tasks)
    with client:
        try:
            lost = yield from _drain(client.get_executor(pure=False), waiting, room)
            connected = not lost and not waiting
        except (OSError, RuntimeError):
            connected = False
    if not connected:
        raise InputError(
            f"lost the Dask scheduler at {address!r}; finished runs are stored, so run the study"
            " again to resume"
        )


def _drain(
    executor: Executor, waiting: deque[Task], room: Callable[[], int]
) -> Generator[Made, None, list[Task]]:
    """Yield records until no task waits or the executor breaks, and return the tasks it lost.

    Only `room()` tasks are out at a time, since each carries a copy of its instance.
    """
    running: dict[Future[Made], Task] = {}
    lost: list[Task] = []
    broken = False
    while running or (waiting and not broken):
        try:
            for _ in range(0 if broken else min(room() - len(running), len(waiting))):
                future = executor.submit(carry_out, waiting[0])
                running[future] = waiting.popleft()
        except BrokenExecutor:
            broken = True
        for future in wait(running, return_when=FIRST_COMPLETED).done:
            task = running.pop(future)
            if future.cancelled() or isinstance(future.exception(), BrokenExecutor):
                broken = True
                lost.append(task)
            elif error := future.exception():
                yield task.record({}, error=f"{type(error).__name__}: {error}")
            else:
                yield future.result()
    return lost


@contextmanager
def _pool(workers: int, threads: int) -> Iterator[Executor]:
    from loky import ProcessPoolExecutor

    pool = ProcessPoolExecutor(
        workers,
        initializer=_serve,
        initargs=(os.getpid(),),
        # Bound workers would all choose the same CPUs.
        env=dict.fromkeys(_THREAD_VARIABLES, str(threads)) | {"OMP_PROC_BIND": "false"},
    )
    try:
        yield pool
    except BaseException:
        pool.shutdown(kill_workers=True)
        raise
    pool.shutdown()


def _serve(parent: int) -> None:
    """Leave Ctrl-C to the study's process, and end with that process even if it is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":  # Elsewhere a launcher may stand between parent and worker.
        threading.Thread(target=watch, daemon=True).start()

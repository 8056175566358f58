"""Processes that do the steps of a run. A step is cancelled by ending its process, whatever it is doing."""

import multiprocessing
import pickle
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection
from typing import Any

from tvparam.api._request import open_request
from tvparam.support.errors import InputError, Interrupted
from tvparam.support.progress import Listener, listening
from tvparam.workflows.result_data import ResultData
from tvparam.workflows.run import OpenRun

# So many workers wait with everything loaded. One run uses them all.
READY_WORKERS = 2


class Worker:
    def __init__(self) -> None:
        context = multiprocessing.get_context("spawn")
        self._pipe, theirs = context.Pipe()
        self._process = context.Process(target=_serve, args=(theirs,), daemon=True)
        self._process.start()
        theirs.close()
        self._is_loaded, self.is_killed = False, False

    def wait_until_loaded(self) -> None:
        self._is_loaded = self._is_loaded or _receive(self._pipe)

    def do(self, run: OpenRun, step: str, listener: Listener) -> ResultData | InputError:
        try:
            self.wait_until_loaded()
            _send(self._pipe, (run, step))
            while isinstance(answer := _receive(self._pipe), tuple):
                listener(*answer)
        except (EOFError, OSError):
            self.kill()
            return Interrupted(
                "The work was stopped, most likely for lack of memory. Choose fewer regions, and run again."
            )
        result: ResultData | InputError = answer
        return result

    def kill(self) -> None:
        self.is_killed = True
        self._process.kill()
        self._process.join()


class Workers:
    """Loading PyTorch takes seconds, so workers are started ahead of need and used again."""

    def __init__(self) -> None:
        self._lock, self._is_closed = threading.Lock(), False
        self._idle, self._busy = [Worker() for _ in range(READY_WORKERS)], set[Worker]()

    def wait_until_loaded(self) -> None:
        for worker in self._idle:
            worker.wait_until_loaded()

    @contextmanager
    def borrowed(self) -> Iterator[Worker]:
        with self._lock:
            worker = self._idle.pop(0) if self._idle else Worker()
            self._busy.add(worker)
        try:
            yield worker
        finally:
            with self._lock:
                self._busy.discard(worker)
                if len(self._idle) < READY_WORKERS and not self._is_closed:
                    self._idle.append(Worker() if worker.is_killed else worker)
                else:
                    worker.kill()

    def close(self) -> None:
        with self._lock:
            self._is_closed = True
            for worker in (*self._idle, *self._busy):
                worker.kill()


def example_run() -> OpenRun:
    """A small run, which loads what a briefing needs."""
    return OpenRun.of(open_request("run", "example:weekly", None, {"region": "Border"}))


def _send(pipe: Connection, message: object) -> None:
    """A pipe's own pickling would put tensors into shared memory, which outlives a cancelled worker."""
    pipe.send_bytes(pickle.dumps(message))


def _receive(pipe: Connection) -> Any:
    return pickle.loads(pipe.recv_bytes())


def _serve(pipe: Connection) -> None:
    signal.signal(
        signal.SIGINT, signal.SIG_IGN
    )  # Ctrl+C reaches every process, and the server ends this one.
    warm_up = example_run()
    for step in ("estimate", "forecast"):
        warm_up.step(step)
    with suppress(EOFError, OSError), listening(lambda *progress: _send(pipe, progress)):
        _send(pipe, True)
        while True:
            _send(pipe, _result(*_receive(pipe)))


def _result(run: OpenRun, step: str) -> ResultData | InputError:
    try:
        return run.step(step)
    except InputError as error:
        return error
    except Exception as error:  # The page has to say something, and the worker has to live on.
        return InputError(f"The computation failed ({type(error).__name__}: {error}). Please report this.")

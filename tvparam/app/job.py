"""One run in the background: which of its steps are done, and what they have found so far."""

import threading
from functools import partial
from typing import Any

from tvparam.app.choices import COMMAND
from tvparam.app.labels import STEPS
from tvparam.app.workers import Worker, Workers
from tvparam.reporting.views.run import RunView
from tvparam.support.errors import InputError
from tvparam.workflows.result_data import ResultData
from tvparam.workflows.run import OpenRun

# Two workers each do a step of the briefing first, and then a slower one.
_LANES = (("estimate", "compare"), ("forecast", "backtest"))
_BRIEFING = [lane[0] for lane in _LANES]


class Job:
    def __init__(self, run: OpenRun, workers: Workers) -> None:
        self.run, self.is_cancelled = run, False
        self._results: dict[str, ResultData | InputError] = {}
        self._progress: dict[str, tuple[int, int]] = {}
        self._at_work: set[Worker] = set()
        self._view: tuple[int, RunView | None] = 0, None
        self._changed, self._open_lanes = threading.Condition(), len(_LANES)
        for lane in _LANES:
            threading.Thread(target=self._work, args=(lane, workers), daemon=True).start()

    def cancel(self) -> None:
        """The steps that are done keep their results."""
        with self._changed:
            self.is_cancelled = self.is_running or self.is_cancelled
            for worker in self._at_work:
                worker.kill()
            self._changed.notify_all()

    @property
    def is_running(self) -> bool:
        return self._open_lanes > 0 and not self.is_cancelled

    @property
    def refusal(self) -> str:
        """Why there is no result. The command line would refuse the run for the same reason."""
        errors = (self._results.get(step) for step in _BRIEFING)
        return next((str(error) for error in errors if isinstance(error, InputError)), "")

    def view(self) -> RunView | None:
        """Of the steps that are done."""
        with self._changed:
            results = [(name, self._results[name]) for name in self.run.names if name in self._results]
            if self.refusal or not results:
                return None
            if self._view[0] != len(results):
                # A slow step that failed is only left out if another step has a result before it.
                results.sort(key=lambda pair: isinstance(pair[1], InputError))
                self._view = len(results), RunView(self.run.gathered(results, COMMAND))
            return self._view[1]

    def status(self, seen: int = -1, seconds: float = 0) -> dict[str, Any]:
        """If `seen` steps are done, as the page knows already, wait up to `seconds` for the next."""
        with self._changed:
            self._changed.wait_for(lambda: len(self._results) != seen or not self.is_running, seconds)
            return {
                "running": self.is_running,
                "cancelled": self.is_cancelled and not self.refusal,
                "done": len(self._results),
                "steps": [
                    {"name": name, "label": label, **self._state_of(name)} for name, label in STEPS.items()
                ],
            }

    def _state_of(self, step: str) -> dict[str, Any]:
        if step in self._results:
            return {"state": "left out" if isinstance(self._results[step], InputError) else "done"}
        if not self.is_running:
            return {"state": "not done"}
        if step not in self._progress:
            return {"state": "waiting"}
        return {"state": "running", "parts": self._progress[step]}

    def _work(self, lane: tuple[str, ...], workers: Workers) -> None:
        with workers.borrowed() as worker:
            for step in lane:
                with self._changed:
                    if self.is_cancelled:
                        break
                    self._at_work.add(worker)
                    self._progress[step] = 0, 0
                self._finish(step, worker.do(self.run, step, partial(self._advance, step)), worker)
        with self._changed:
            self._open_lanes -= 1
            self._changed.notify_all()

    def _advance(self, step: str, _label: str, done: int, total: int) -> None:
        self._progress[step] = done, total

    def _finish(self, step: str, result: ResultData | InputError, worker: Worker) -> None:
        with self._changed:
            self._at_work.discard(worker)
            if not self.is_cancelled:
                self._results[step] = result
                if self.refusal:
                    self.cancel()
            self._changed.notify_all()

"""Many runs of a scenario: here, on local processes or on a Dask cluster, and kept so that work can resume."""

from __future__ import annotations

import hashlib
import json
import logging
import multiprocessing
import pickle
import signal
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, ProcessPoolExecutor, wait
from contextlib import ExitStack, suppress
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ecoweed import limits, progress
from ecoweed.engine.threads import on_one_thread
from ecoweed.errors import InputError, at, collected_warnings, need, shown, warn
from ecoweed.model import documents
from ecoweed.model.scenario import Scenario
from ecoweed.progress import tracked
from ecoweed.schema import whole
from ecoweed.version import FORMAT, __version__
from ecoweed.writing import write_whole

Values = Mapping[str, Any]
# It must be a module's own function, to reach other machines, and give what JSON can hold.
Task = Callable[[Scenario], Any]

FINISHED = "finished-runs"


class Done(NamedTuple):
    """A run's `result`, or else the `problem` that its values have."""

    result: Any = None
    problem: str | None = None
    warnings: Sequence[str] = ()


def check_design(runs: float, scenario: Scenario) -> None:
    if runs > limits.RUNS:
        raise InputError(f"this design has {runs:,.0f} runs, over the limit of {limits.RUNS:,}.")
    if (work := runs * len(scenario.strategies) * scenario.work) > limits.DESIGN_WORK:
        raise InputError(
            f"this design's {runs:,.0f} runs come to {work:.3g} replicates × cells × years × stages, over the limit of "
            f"{limits.DESIGN_WORK:g}."
        )


class Workforce:
    """`workers` is a number of processes or any `Executor`; `scheduler` is a Dask scheduler's address.

    Finished runs are kept in the folder `resume`, and are not run again.
    """

    def __init__(self, workers: int | Executor | None, scheduler: str | None, resume: str | Path | None) -> None:
        if workers is not None and scheduler is not None:
            raise InputError("give either workers or a scheduler.")
        if workers is not None and not isinstance(workers, Executor):
            with at("workers"):
                workers = whole(1, limits.WORKERS)(workers)
        self.workers, self.scheduler = workers, scheduler
        self.folder = None if resume is None else Path(resume) / FINISHED
        self._executor: Executor | None = None
        self._closing = ExitStack()
        self._at_once = 256
        self._said: set[str] = set()

    def __enter__(self) -> Workforce:
        if self.scheduler is not None:
            self._executor = self._cluster(self.scheduler)
        elif isinstance(self.workers, Executor):
            self._executor = self.workers
        elif self.workers and self.workers > 1:
            self._executor, self._at_once = (
                ProcessPoolExecutor(self.workers, initializer=_ignore_ctrl_c),
                4 * self.workers,
            )
            self._closing.callback(_stop, self._executor, set(multiprocessing.active_children()))
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.close()

    def _cluster(self, address: str) -> Executor:
        distributed = need("distributed", "cluster")
        # Dask logs a traceback for each lost connection, and the error that follows says all that is needed.
        log = logging.getLogger("distributed.client")
        self._closing.callback(log.setLevel, log.level)
        log.setLevel(logging.CRITICAL + 1)
        try:
            client = self._closing.enter_context(distributed.Client(address, timeout=10, set_as_default=False))
        except (OSError, ValueError) as error:
            raise InputError(f"cannot reach a Dask scheduler at {shown(address)}: {error}") from None
        if not (threads := sum(client.nthreads().values())):
            warn(f"the scheduler has no workers yet, so the runs will wait. Start one with: dask worker {address}")
        self._at_once = 4 * threads + 16
        return client.get_executor(pure=False)

    def run(self, task: Task, scenario: Scenario, changes: Sequence[Values], label: str = "Run") -> list[Done]:
        """Do the task on each changed copy of the scenario. The order of the answers is that of the changes."""
        found = dict(tracked(self._finishing(task, scenario, changes), label, len(changes)))
        for place in sorted(found):
            for message in found[place].warnings:
                if message not in self._said and len(self._said) < 10:
                    self._said.add(message)
                    warn(message)
        return [found[place] for place in range(len(changes))]

    def _finishing(self, task: Task, scenario: Scenario, changes: Sequence[Values]) -> Iterator[tuple[int, Done]]:
        running: dict[Future[Done], tuple[int, Path | None]] = {}

        def collect(leave: int) -> Iterator[tuple[int, Done]]:
            while len(running) > leave or any(each.done() for each in running):
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    place, file = running.pop(future)
                    yield place, _keep(file, _answer(future))

        for place, values in enumerate(changes):
            try:
                with collected_warnings():
                    changed = scenario.with_values(values)
            except InputError as error:
                yield place, Done(problem=error.without_file)
                continue
            file = self.folder and self.folder / f"{fingerprint(task.__qualname__, changed)}.json"
            if (kept := _kept(file)) is not None:
                yield place, kept
            elif self._executor is None:
                yield place, _keep(file, _attempt(task, changed))
            else:
                running[self._executor.submit(_attempt_elsewhere, task, changed)] = place, file
                yield from collect(self._at_once)
        yield from collect(0)


def _attempt(task: Task, scenario: Scenario) -> Done:
    with collected_warnings() as said:
        try:
            # Through JSON, so that a fresh answer is just like one that was kept.
            return Done(json.loads(json.dumps(task(scenario))), None, said)
        except InputError as error:
            return Done(None, error.without_file, said)


def _attempt_elsewhere(task: Task, scenario: Scenario) -> Done:
    shown_on = progress.display.set(None)
    try:
        with on_one_thread():
            return _attempt(task, scenario)
    finally:
        progress.display.reset(shown_on)


def _answer(future: Future[Done]) -> Done:
    try:
        return future.result()
    except (BrokenExecutor, ConnectionError, ImportError, pickle.PicklingError) as error:
        raise InputError(f"a worker failed: {error} Each needs enough memory, ecoweed, and the same plugins.") from None
    except Exception as error:
        if type(error).__module__.startswith(("distributed", "concurrent")):
            raise InputError(
                f"the scheduler was lost, or gave up on a run: {type(error).__name__} {error}".strip()
            ) from None
        raise


def _ignore_ctrl_c() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def _stop(executor: Executor, others: set[Any]) -> None:
    """After Ctrl-C, a run that is under way is not waited for."""
    own = set(multiprocessing.active_children()) - others
    executor.shutdown(wait=False, cancel_futures=True)
    for process in own:
        process.terminate()


def _keep(file: Path | None, done: Done) -> Done:
    if file is not None and done.problem is None:
        write_whole(file, json.dumps({"format": FORMAT, "result": done.result, "warnings": done.warnings}))
    return done


def _kept(file: Path | None) -> Done | None:
    with suppress(OSError, ValueError, KeyError, TypeError):
        if file is not None:
            data = json.loads(file.read_bytes())
            return Done(data["result"], None, data["warnings"])
    return None


def fingerprint(purpose: str, scenario: Scenario) -> str:
    """It changes with anything that could change the answer: a value, a map's content, or ecoweed's version."""
    about = [__version__, purpose, documents.to_data(scenario)]
    return hashlib.sha256(json.dumps(about, default=digest).encode()).hexdigest()[:32]


def digest(value: Any) -> str:
    if isinstance(value, Path):
        # A shapefile's table and a grid's projection lie in files beside it.
        files = [each for each in (value, value.with_suffix(".dbf"), value.with_suffix(".prj")) if each.is_file()]
        return "".join(_file_digest(each, each.stat().st_mtime_ns, each.stat().st_size) for each in files)
    if isinstance(value, np.ndarray):
        return f"{value.shape}{value.dtype}{hashlib.sha256(value.tobytes()).hexdigest()}"
    return getattr(value, "origin", None) or hashlib.sha256(pickle.dumps(value)).hexdigest()


@lru_cache(maxsize=64)
def _file_digest(path: Path, changed: int, size: int) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()

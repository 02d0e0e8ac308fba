"""Running many trials, on local processes or a Dask cluster, and picking up after an interrupt."""

import hashlib
import json
import multiprocessing
import signal
from collections.abc import Callable, Hashable, Iterator, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor, as_completed
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from rich.progress import MofNCompleteColumn, Progress

from tilecast import __version__
from tilecast.engine import warm_up
from tilecast.errors import InvalidInputError
from tilecast_sim.reproduce.schemes import SCHEMES

Trial = TypeVar("Trial", bound=Hashable)
Result = TypeVar("Result", bound=tuple[Any, ...])


class Sweep(NamedTuple):
    """Where trials run. Each joins `journal`, and one found there is not run again."""

    journal: Path
    workers: int | None
    cluster: str | None

    def run(
        self,
        trials: Sequence[Trial],
        work: Callable[[Trial], list[Result]],
        row: Callable[..., Result],
        title: str,
    ) -> dict[Trial, list[Result]]:
        """The results of all trials, in order. `row` makes one from its fields in the journal."""
        done = _read(self.journal)
        missing = [trial for trial in trials if _key(trial) not in done]
        with Progress(*Progress.get_default_columns(), MofNCompleteColumn()) as progress:
            task = progress.add_task(title, total=len(trials), completed=len(trials) - len(missing))
            for key, results in self._results(missing, work) if missing else ():
                done[key] = results
                progress.advance(task)
        return {trial: [row(*fields) for fields in done[_key(trial)]] for trial in trials}

    def _results(
        self, trials: Sequence[Trial], work: Callable[[Trial], list[Result]]
    ) -> Iterator[tuple[str, list[Result]]]:
        with _executor(self.workers, self.cluster) as executor, self.journal.open("a") as file:
            futures = {executor.submit(work, trial): _key(trial) for trial in trials}
            try:
                for future in as_completed(futures):
                    entry = futures[future], future.result()
                    # The leading line break closes a line that a kill may have torn.
                    print("\n" + json.dumps(entry), end="", file=file, flush=True)
                    yield entry
            finally:
                for future in futures:
                    future.cancel()


def _key(trial: Hashable) -> str:
    return hashlib.sha256(repr((__version__, SCHEMES, trial)).encode()).hexdigest()[:24]


def _read(journal: Path) -> dict[str, Sequence[Sequence[Any]]]:
    done = {}
    for line in journal.read_text().splitlines() if journal.exists() else ():
        with suppress(ValueError):
            key, results = json.loads(line)
            done[key] = results
    return done


@contextmanager
def _executor(workers: int | None, cluster: str | None) -> Iterator[Executor]:
    if cluster is None:
        warm_up()  # Once, and not in every worker at the same time.
        quiet = signal.SIGINT, signal.SIG_DFL  # Ctrl-C ends a worker without a traceback.
        with ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), signal.signal, quiet) as pool:
            yield pool
        return
    try:
        from distributed import Client
    except ImportError:
        raise InvalidInputError(
            'Dask is not installed; add it with pip install ".[dask]"', "--cluster"
        ) from None
    with Client(cluster) as client:
        yield client.get_executor(pure=False)

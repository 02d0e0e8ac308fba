"""Running many trials, on local processes or a Dask cluster, and picking up after an interrupt."""

import hashlib
import json
import multiprocessing
import signal
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor, as_completed
from contextlib import contextmanager, suppress
from pathlib import Path

from tilecast import __version__
from tilecast.engine import warm_up
from tilecast.errors import InvalidInputError
from tilecast_sim.reproduce.experiments import Trial
from tilecast_sim.reproduce.schemes import SCHEMES
from tilecast_sim.reproduce.trial import Result, run_trial


def sweep(
    trials: Sequence[Trial],
    journal: Path,
    workers: int | None,
    cluster: str | None,
    on_trial: Callable[[], None],
) -> dict[Trial, list[Result]]:
    """The results of all trials, in order. Each joins `journal`, and one found there is not run again."""
    done = _read(journal)
    missing = [trial for trial in trials if _key(trial) not in done]
    for _ in range(len(trials) - len(missing)):
        on_trial()
    if missing:
        with _executor(workers, cluster) as executor, journal.open("a") as file:
            futures = {executor.submit(run_trial, trial): _key(trial) for trial in missing}
            try:
                for future in as_completed(futures):
                    done[futures[future]] = future.result()
                    # The leading line break closes a line that a kill may have torn.
                    print(
                        "\n" + json.dumps([futures[future], future.result()]), end="", file=file, flush=True
                    )
                    on_trial()
            finally:
                for future in futures:
                    future.cancel()
    return {trial: done[_key(trial)] for trial in trials}


def _key(trial: Trial) -> str:
    return hashlib.sha256(repr((__version__, SCHEMES, trial)).encode()).hexdigest()[:24]


def _read(journal: Path) -> dict[str, list[Result]]:
    done = {}
    for line in journal.read_text().splitlines() if journal.exists() else ():
        with suppress(ValueError):
            key, results = json.loads(line)
            done[key] = [Result(*result) for result in results]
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

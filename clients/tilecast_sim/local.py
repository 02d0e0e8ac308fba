"""A service in a child process, on a free loopback port."""

import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Self

from tilecast.errors import TransportError, UnavailableError
from tilecast_client import Client

_STARTUP_S = 300.0
"""For all of a start but compiling, which takes as long as the machine needs."""


class LocalService:
    """Runs `tilecast serve` with a store of its own while it is entered. Later flags override those."""

    url: str
    process: subprocess.Popen[bytes]

    def __init__(self, *flags: str, env: Mapping[str, str] | None = None) -> None:
        self._flags = flags
        self._env = {name: value for name, value in os.environ.items() if not name.startswith("TILECAST_")}
        self._env.update(env or {})

    def __enter__(self) -> Self:
        self._folder = tempfile.TemporaryDirectory(prefix="tilecast-")
        self._log = Path(self._folder.name, "log")
        own = ["--port", "0", "--store", str(Path(self._folder.name, "tilecast.db"))]
        with self._log.open("wb") as log:
            command = [sys.executable, "-m", "tilecast", "serve", *own, *self._flags]
            self.process = subprocess.Popen(command, stdout=log, stderr=log, env=self._env)
        try:
            self._await_ready()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self.process.terminate()
        try:
            self.process.wait(20)
        except subprocess.TimeoutExpired:
            self.process.kill()
            self.process.wait()
        self._folder.cleanup()

    def log(self) -> str:
        """All that the service has written."""
        return self._log.read_text(errors="replace")

    def await_all_kernels(self) -> None:
        """A first start is ready for the default policy sooner than for the others. Wait for those too."""
        while "All kernels are loaded" not in self.log():
            if self.process.poll() is not None:
                raise self._not_started()
            time.sleep(0.05)

    def _await_ready(self) -> None:
        deadline = time.monotonic() + _STARTUP_S
        while self.process.poll() is None and time.monotonic() < deadline:
            log = self.log()
            if "Compiling kernels" in log and "Ready after" not in log:
                deadline = time.monotonic() + _STARTUP_S
            elif found := re.search(r"Listening on (http://[\w.]+:\d+)\D", log):
                self.url = found[1]
                try:
                    with Client(self.url) as client:
                        return client.wait_until_ready(1.0)
                except (TransportError, UnavailableError):
                    pass
            time.sleep(0.05)
        raise self._not_started()

    def _not_started(self) -> UnavailableError:
        return UnavailableError(f"the service did not start:\n{self.log()[-2000:]}")

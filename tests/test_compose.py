"""docker-compose.yml, run as local processes. Each service gets a loopback address in place of its name."""

import os
import re
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import httpx
import pytest
import yaml

from tests.programs import DIRECT, REDIS_SERVER, children_running, eventually, listening, program
from tests.support import assert_valid, csi_for, make_cell, make_users
from tilecast.server.settings import Settings
from tilecast_client import Client

ROOT = Path(__file__).parents[1]
SERVICES = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(sys.platform != "linux", reason="needs all of 127.0.0.0/8"),
]


def environment_of(name, shell):
    """A service's variables, with each ${NAME:-default} filled in from the shell's, the innermost first."""

    def filled(text):
        done, count = re.subn(r"\$\{(\w+):-([^${}]*)}", lambda found: shell.get(found[1]) or found[2], text)
        return filled(done) if count else done

    return {key: filled(value) for key, value in SERVICES[name].get("environment", {}).items()}


class Stack:
    def __init__(self, folder):
        self.folder, self.processes, self.shell = folder, {}, {}
        self.address = {name: f"127.77.{os.getpid() % 250}.{n + 1}" for n, name in enumerate(SERVICES)}

    def localise(self, name, text):
        text = re.sub(r"([\w-]+):(?=\d{4})", lambda found: f"{self.address.get(found[1], found[1])}:", text)
        text = re.sub(r" resolve\b|resolver .*;", "", text)  # No names are left, and Debian's nginx is older.
        return text.replace("0.0.0.0", self.address[name])

    def start(self, name):
        service, home = SERVICES[name], self.folder / name
        home.mkdir(0o755)
        mounts = {"/tmp": home}
        for volume in service.get("volumes", ()):
            source, target = volume.split(":")[:2]
            mounts[target] = home / Path(source).name if source.startswith(".") else home
            if source.startswith("."):
                mounts[target].write_text(self.localise(name, (ROOT / source).read_text()))

        def local(text):
            mount = next((target for target in mounts if text.startswith(target)), None)
            return self.localise(name, text.replace(mount, str(mounts[mount]), 1) if mount else text)

        command, *arguments = service["command"]
        path = Path(sys.executable).with_name(command) if "build" in service else None
        path = path or (REDIS_SERVER if command == "redis-server" else program(command))
        environment = {key: local(value) for key, value in environment_of(name, self.shell).items()}
        with (home / "log").open("w") as log:
            self.processes[name] = subprocess.Popen(
                [path, *map(local, arguments)],
                env={**os.environ, **environment},
                cwd=home,
                stdout=log,
                stderr=log,
            )

    def await_service(self, name, port):
        eventually(lambda: listening(self.address[name], port))
        url = f"http://{self.address[name]}:{port}"
        with Client(url) as client:
            client.wait_until_ready()
        return url

    def is_healthy(self, name):
        _, command, *arguments = SERVICES[name]["healthcheck"]["test"]
        ours = {"python": sys.executable, "redis-cli": Path(REDIS_SERVER).with_name("redis-cli")}
        arguments = [text.replace("127.0.0.1", self.address[name]) for text in arguments]
        check = [ours.get(command) or program(command), *arguments]
        return subprocess.run(check, env={**os.environ, "no_proxy": self.address[name]}).returncode == 0

    def frames_served(self, name):
        key = {"Authorization": f"Bearer {self.shell.get('TILECAST_READ_KEYS')}"}
        text = httpx.get(f"http://{self.address[name]}:8000/metrics", headers=key, **DIRECT).text
        return float(re.search(r"tilecast_frame_power_watts_count (\S+)", text)[1])


@pytest.fixture
def stack():
    with tempfile.TemporaryDirectory() as folder:
        Path(folder).chmod(0o755)  # Nginx's workers are not its starter.
        running = Stack(Path(folder))
        yield running
        for name, process in reversed(running.processes.items()):
            process.terminate()
            process.wait(40)
            print(name, Path(folder, name, "log").read_text()[-1500:])


@pytest.mark.parametrize("name", [name for name in SERVICES if SERVICES[name]["command"][0] == "tilecast"])
def test_each_service_may_listen_as_configured_and_knows_the_name_it_is_fed_under(name, monkeypatch):
    for key, value in environment_of(name, {}).items():
        assert key.removeprefix("TILECAST_").lower() in Settings.model_fields
        monkeypatch.setenv(key, value)
    assert f"http://{Settings().allowed_hosts}:" in str([service["command"] for service in SERVICES.values()])


def test_the_demo_feeds_its_service_under_the_keys_of_the_shell(stack):
    stack.shell = {"TILECAST_API_KEYS": "full", "TILECAST_READ_KEYS": "read"}
    for name in (name for name, service in SERVICES.items() if "profiles" not in service):
        stack.start(name)
    url = stack.await_service("tilecast", 8000)
    assert stack.is_healthy("tilecast")
    assert httpx.get(f"{url}/v1/cells", **DIRECT).status_code == 401
    assert eventually(lambda: stack.frames_served("tilecast") > 650), "more than a run that ends would send"
    assert stack.processes["headsets"].poll() is None
    stack.processes["headsets"].terminate()
    assert stack.processes["headsets"].wait(30) == 0


def test_behind_nginx_no_frame_is_lost_when_a_replica_is_starting_or_is_killed(stack):
    replicas = ["replica-a", "replica-b"]
    for name in (*replicas, "redis"):
        stack.start(name)
    (planner,) = eventually(lambda: children_running(stack.processes["replica-b"], "spawn_main"))
    planner.suspend()  # So its replica listens, and is not ready.
    try:
        stack.await_service("replica-a", 8000)
        stack.start("nginx")
        url, cell, users = stack.await_service("nginx", 8080), make_cell(), make_users()
        assert [name for name in (*replicas, "redis", "nginx") if not stack.is_healthy(name)] == ["replica-b"]
        with Client(url, retries=0) as client:
            for name in map(str, range(20)):
                client.put_cell(name, cell)
                client.schedule(name, 0, csi_for(cell, users), users=users)
        assert stack.frames_served("replica-a") == 20
    finally:
        planner.resume()
    stack.await_service("replica-b", 8000)

    def play():
        with Client(url, retries=0) as client:  # So it is nginx that hides the fault.
            client.put_cell("a", cell)
            for frame in range(400):
                csi = csi_for(cell, users, frame)
                schedule = client.schedule("a", frame // 50, csi, frame=frame, users=users)
                assert_valid(cell, client.get_plan("a", frame // 50), csi, schedule)
        return schedule.frame

    with ThreadPoolExecutor() as threads:
        playing = threads.submit(play)
        (victim,) = eventually(lambda: [name for name in replicas if stack.frames_served(name) > 60])
        stack.processes[victim].kill()
        assert playing.result() == 399
    (survivor,) = set(replicas) - {victim}
    served = stack.frames_served(survivor)
    assert served > 0
    stack.start("replica-headsets")
    assert eventually(lambda: stack.frames_served(survivor) > served + 50)

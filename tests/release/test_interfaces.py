"""Today's code keeps every name, field, flag, route and metric of each release."""

import os
import subprocess
import sys
from unittest import mock

import httpx
import pytest

from tests.release import interfaces, manual, python_api
from tests.release.compare import losses, route_breaks, schema_breaks
from tests.release.programs.samples import CSI, PLAIN, USERS, grouped
from tests.release.releases import ROOT
from tilecast_client import Client

pytestmark = pytest.mark.slow


def test_python_names_keep_their_members_parameters_and_defaults(promised):
    assert python_api.breaks(promised["python"], python_api.describe(promised["names"])) == []


def test_the_same_views_and_rates_give_the_same_groups(promised):
    assert grouped() == promised["groups"]


def test_models_scenarios_and_settings_keep_their_fields_values_and_defaults(promised):
    assert schema_breaks(promised["models"], interfaces.models(ROOT, promised["names"])) == []


def test_commands_keep_their_flags(promised):
    assert schema_breaks(promised["commands"], interfaces.commands(ROOT)) == []
    assert losses(promised["choices"], interfaces.listed_choices(ROOT)) == []


def test_presets_keep_their_values(promised):
    assert losses(promised["presets"], interfaces.presets()) == []


def test_errors_keep_their_status_code_and_bases(promised):
    assert losses(promised["errors"], interfaces.error_types()) == []


def test_each_environment_variable_still_gives_its_setting(promised):
    assert losses(promised["settings"], interfaces.settings_under(ROOT, promised["variables"])) == []


def test_the_sdk_still_takes_its_key_from_the_environment(monkeypatch):
    monkeypatch.setenv("TILECAST_API_KEY", "key")
    with mock.patch("httpx.Client.send", return_value=httpx.Response(204)) as send, Client() as client:
        client.delete_cell("a")
    assert send.call_args.args[0].headers["Authorization"] == "Bearer key"


def test_the_cache_still_follows_its_environment_variables(tmp_path):
    """Calling one small kernel fills it."""
    folders = {name: tmp_path / name for name in ("XDG_CACHE_HOME", "NUMBA_CACHE_DIR")}
    others = {name: value for name, value in os.environ.items() if name not in folders}
    command = [
        sys.executable,
        "-c",
        "from tilecast.scheduling.assignment.waterfill import np, snr_of; snr_of(np.ones(1))",
    ]
    imports = [subprocess.Popen(command, env={**others, name: str(path)}) for name, path in folders.items()]
    assert [process.wait(120) for process in imports] == [0, 0]
    assert any((folders["XDG_CACHE_HOME"] / "tilecast").iterdir())
    assert any(folders["NUMBA_CACHE_DIR"].iterdir())


def test_routes_keep_their_parameters_fields_and_values(promised, http):
    assert route_breaks(promised["openapi"], http.get("/openapi.json").json()) == []


def test_pages_and_probes_outside_the_schema_still_answer(http):
    requests = [("GET", "/"), ("GET", "/docs"), ("HEAD", "/healthz"), ("HEAD", "/readyz")]
    replies = [http.request(*request, headers={"X-Request-ID": "mine"}) for request in requests]
    assert [(reply.status_code, reply.headers["X-Request-ID"]) for reply in replies] == [(200, "mine")] * 4


def test_metrics_keep_their_kinds_labels_and_buckets(release, promised, client, http, name):
    client.put_cell(name, PLAIN)
    client.schedule(name, 0, CSI, users=USERS)
    client.delete_cell(name)
    today, documented = interfaces.metrics(http, promised["openapi"]), manual.metrics_table(release)
    assert documented.keys() == {name for name in promised["metrics"] if not name.endswith("_created")}
    assert losses(documented, today) == []
    # The release has solved no frame, so only its docs show the labels of that series.
    assert losses({name: of for name, of in promised["metrics"].items() if of["series"]}, today) == []

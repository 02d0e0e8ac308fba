"""Run on a release: describes all that it promises."""

from pathlib import Path

from tests.release import interfaces, manual, python_api
from tests.release.cold import cold_service
from tests.release.programs.samples import grouped


def main():
    root = Path.cwd()
    names = manual.public_names(root)
    models = interfaces.models(root, names)
    variables = interfaces.unusual_environment(models["properties"]["settings"])
    http = cold_service(root, "surface.db")
    openapi = http.get("/openapi.json").json()
    return {
        "names": names,
        "python": python_api.describe(names),
        "models": models,
        "commands": interfaces.commands(root),
        "choices": interfaces.listed_choices(root),
        "groups": grouped(),
        "presets": interfaces.presets(),
        "errors": interfaces.error_types(),
        "variables": variables,
        "settings": interfaces.settings_under(root, variables),
        "openapi": openapi,
        "metrics": interfaces.metrics(http, openapi),
    }

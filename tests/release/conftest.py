import pytest

from tests.release.releases import RELEASES, export, run_program


@pytest.fixture(scope="session", params=RELEASES)
def release(request, tmp_path_factory):
    """The folder of a release's source and docs."""
    return export(request.param, tmp_path_factory.mktemp("release"))


@pytest.fixture(scope="session")
def promised(release):
    """The release's interfaces, as its own code describes them."""
    return run_program(release, "surface")

import os
from pathlib import Path

import pytest
from click.testing import CliRunner
from helpers import PROJECT, make_dataset
from hypothesis import settings

from skinseg.cli import cli

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def _own_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SKINSEG_CACHE", str(tmp_path_factory.mktemp("cache")))
        patch.setenv("XDG_STATE_HOME", str(tmp_path_factory.mktemp("state")))
        yield


@pytest.fixture(scope="session")
def shared():
    folder = Path(os.environ.get("SKINSEG_SHARED", PROJECT.parent / "shared")).resolve()
    if not (folder / "data").is_dir():
        stop = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        stop("needs the research data; set SKINSEG_SHARED")
    return folder


@pytest.fixture(scope="session")
def encoder():
    """The large model's real encoder, downloaded if need be."""
    from skinseg import SkinsegError
    from skinseg.inference.large.encoder import shared_encoder

    try:
        return shared_encoder("cpu")
    except SkinsegError as error:
        stop = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        stop(f"needs the large model's encoder: {error}")


@pytest.fixture(scope="session")
def run():
    """Run the command line in this process, and check its exit status."""

    def invoke(*arguments, status=0):
        result = CliRunner().invoke(cli, list(map(str, arguments)), catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    return invoke


@pytest.fixture(scope="module")
def cluster():
    """Its worker is a thread of this process, but jobs still arrive pickled."""
    from distributed import LocalCluster

    local = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, threads_per_worker=2, processes=False, **local) as running:
        yield running


@pytest.fixture
def dataset(tmp_path):
    return make_dataset(tmp_path / "set")

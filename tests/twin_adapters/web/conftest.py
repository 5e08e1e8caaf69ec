import pytest

from tests.twin_adapters.web.demo_daemon import serving


@pytest.fixture(scope="package")
def served(tmp_path_factory):
    with serving(tmp_path_factory.mktemp("web")) as running:
        yield running

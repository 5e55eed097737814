import os

import pytest

from tests.cli.conftest import cli, start  # noqa: F401
from tests.export.engines import OPENERS


@pytest.fixture(scope="session", params=os.environ.get("BNHULL_DATABASES", "sqlite duckdb").split())
def engine(request):
    """`make test-databases` names PostgreSQL and Spark."""
    with OPENERS[request.param]() as opened:
        yield opened

import pytest

import emsactors
from tests.display.report.towns import hostile_town, saved_run


@pytest.fixture(scope="session")
def hostile_run(tmp_path_factory):
    """A folder that holds its report."""
    folder = saved_run(hostile_town(tmp_path_factory.mktemp("hostile")))
    emsactors.report(folder)
    return folder

import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, max_examples=25, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of third-party networks and reference results, which is not distributed."""
    default = Path(__file__).parents[2] / "shared" / "data"
    folder = Path(os.environ.get("LINEPACK_DATA", default))
    if not folder.is_dir():
        pytest.skip("needs the third-party data: set LINEPACK_DATA to its folder")
    return folder

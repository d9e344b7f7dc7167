import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def shared():
    """Public data and reference figures: beside the checkout, or RANKMEDIAN_SHARED."""
    default = Path(__file__).resolve().parents[3] / "shared"
    folder = Path(os.environ.get("RANKMEDIAN_SHARED", default))
    if not (folder / "data").is_dir():
        stop = pytest.fail if os.environ.get("CI") else pytest.skip
        stop(f"the public data sets are not in {folder}")
    return folder

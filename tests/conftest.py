import os
import shutil
from pathlib import Path

import pytest

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


@pytest.fixture(scope="session")
def shared():
    """The folder of real data beside the checkout."""
    if not SHARED_DATA.is_dir():
        pytest.skip("the real data are not in ../shared/data")
    return SHARED_DATA


@pytest.fixture(scope="session")
def rnx2rtkp():
    """RTKLIB's positioning program."""
    program = shutil.which("rnx2rtkp")
    if program is None:
        pytest.skip("RTKLIB's rnx2rtkp is not installed")
    return program


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """In CI a skipped test is a missing dependency, so it fails."""
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"nothing may skip in CI: {report.longrepr}"
    return report

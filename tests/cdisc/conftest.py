import shutil

import pytest

import cdisc


@pytest.fixture(scope="session")
def _packaged(tmp_path_factory):
    folder = tmp_path_factory.mktemp("starter")
    cdisc.write_demo(folder, "starter")
    cdisc.convert(folder / "spec.xlsx", folder / "spec")
    (folder / "spec.xlsx").unlink()
    done = cdisc.run(folder)
    assert done.refusal is None
    assert done.package
    return folder


@pytest.fixture
def starter(_packaged, tmp_path):
    """The simulated study after a run, with its workbook as CSV sheets."""
    return shutil.copytree(_packaged, tmp_path / "study")

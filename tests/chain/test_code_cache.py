import os
from pathlib import Path

import pytest

from pipeline.cli.code_cache import code_cache


@pytest.fixture(autouse=True)
def environment(monkeypatch):
    monkeypatch.setattr(os, "environ", {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"})


def test_a_writable_install_keeps_its_compiled_code():
    with code_cache():
        assert "NUMBA_CACHE_DIR" not in os.environ


def test_a_read_only_install_without_a_home_compiles_into_a_passing_folder(monkeypatch, capsys):
    monkeypatch.setattr(os, "access", lambda path, mode: mode != os.W_OK)
    with code_cache():
        assert (folder := Path(os.environ["NUMBA_CACHE_DIR"])).is_dir()
    assert not folder.exists()
    assert "NUMBA_CACHE_DIR" in capsys.readouterr().err

"""Errors around files."""

import signal

import pytest

import strongprop as sp
from strongprop.disk import file_errors, replace_file


def test_a_failed_write_leaves_the_file_and_no_draft(tmp_path):
    def parts():
        yield b"new"
        raise OSError(28, "No space left on device")

    (path := tmp_path / "kept").write_bytes(b"old")
    with pytest.raises(sp.InputError, match="cannot write kept: No space"), file_errors("write", "kept"):
        replace_file(str(path), parts())
    assert path.read_bytes() == b"old" and list(tmp_path.iterdir()) == [path]


def test_a_handlers_timeout_is_no_fault_of_the_file():
    def ring(*_):
        raise TimeoutError

    before = signal.signal(signal.SIGTERM, ring)
    try:
        with pytest.raises(TimeoutError), file_errors("read", "slow"):
            signal.raise_signal(signal.SIGTERM)
    finally:
        signal.signal(signal.SIGTERM, before)

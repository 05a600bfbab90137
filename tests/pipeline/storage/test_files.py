import os

from landalloc.storage.files import write_text


def test_a_draft_is_synced_through_a_handle_that_may_write(tmp_path, monkeypatch):
    # Windows refuses to sync a read-only handle, as every system refuses to write to one.
    synced = []
    monkeypatch.setattr(os, "fsync", lambda handle: synced.append(os.write(handle, b"")))
    write_text(tmp_path / "a.txt", "whole")
    assert synced
    assert (tmp_path / "a.txt").read_text() == "whole"

import secrets

import pytest

from object_store import ObjectStore


@pytest.fixture
def store(tmp_path, monkeypatch):
    store = ObjectStore()
    store.use(monkeypatch)
    monkeypatch.chdir(tmp_path)
    yield store
    store.stop()


@pytest.fixture
def on(tmp_path, monkeypatch):
    """Another machine is another cache folder."""
    return lambda machine: monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / machine))


@pytest.fixture
def url(store, on):
    on("first")
    store.client.create_bucket(Bucket=(bucket := f"b{secrets.token_hex(4)}"))
    return f"s3://{bucket}/my run"

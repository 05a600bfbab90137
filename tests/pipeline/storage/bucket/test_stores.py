"""The habits of real stores, each put in front of moto."""

import io
import os

import pytest

import landalloc
from landalloc.cli import main
from landalloc.storage.bucket import store as stores
from landalloc.storage.bucket.store import Conflict, StoreError, bucket_at
from landalloc.sweeps import run as sweep_run
from landalloc_core import InputError
from object_store import KEY, SECRET
from support import small_sweep

CONDITIONS = {"HTTP_IF_MATCH", "HTTP_IF_NONE_MATCH"}


def on_puts(quirk):
    return lambda request: quirk(request) if request["REQUEST_METHOD"] == "PUT" else None


@on_puts
def refuses_quotes(request):
    return '"' in request.get("HTTP_IF_MATCH", "") and ("PreconditionFailed", 412)


@on_puts
def needs_quotes(request):
    return '"' not in request.get("HTTP_IF_MATCH", '"') and ("PreconditionFailed", 412)


def refuses(headers, *answer):
    return on_puts(lambda request: headers & set(request) and answer)


def ignores(header):
    return on_puts(lambda request: request.pop(header, None) and None)


def refuses_checksums(request):
    return any("CHECKSUM" in header for header in request) and ("InvalidArgument", 400)


@on_puts
def needs_a_digest(request):
    return "HTTP_CONTENT_MD5" not in request and ("InvalidRequest", 400)


@on_puts
def garbles(request):
    request["wsgi.input"] = io.BytesIO(
        request["wsgi.input"].read(int(request["CONTENT_LENGTH"]))[::-1]
    )
    del request["HTTP_CONTENT_MD5"]


def throttles():
    """Every other write is too soon, as on stores that take one a second to each object."""
    turns = iter(range(10**6))
    return on_puts(lambda _: next(turns) % 2 and ("SlowDown", 429))


@pytest.mark.parametrize(
    ("quirk", "has_conditions"),
    [
        (refuses_quotes, True),
        (needs_quotes, True),
        (refuses_checksums, True),
        (needs_a_digest, True),
        (throttles(), True),
        (refuses({"HTTP_IF_MATCH"}, "PreconditionFailed", 412), False),
        (refuses(CONDITIONS, "NotImplemented", 501), False),
        (refuses(CONDITIONS, "InvalidArgument", 400), False),
        (ignores("HTTP_IF_MATCH"), False),
        (ignores("HTTP_IF_NONE_MATCH"), False),
    ],
)
@pytest.mark.slow
def test_after_a_rehearsal_only_the_right_condition_writes(
    store, url, quirk, has_conditions, capsys
):
    store.quirk, bucket = quirk, bucket_at(url)
    bucket.rehearse()
    assert bucket.has_conditional_put == has_conditions and not bucket.listing()
    assert ("no conditional writes" in capsys.readouterr().err) != has_conditions

    def swap(content, expected):
        return stores.patiently(lambda: bucket.swap("a", content, expected))

    swap(b"2", first := swap(b"1", None))
    for expected in (None, first):
        with pytest.raises(Conflict):
            swap(b"3", expected)
    assert bucket.get("a") == b"2"


@pytest.mark.slow
def test_a_store_that_refuses_quotes_and_checksums_holds_a_whole_run(store, url, on):
    store.quirk = lambda request: refuses_quotes(request) or refuses_checksums(request)
    for machine, instances in (("first", 2), ("second", 4)):
        on(machine)
        small_sweep(url, f"instances={instances}")
        assert ".lease" not in store.names(url)
    on("third")
    assert sorted(landalloc.load(url).replicate) == [0, 1, 2, 3]
    assert main(["report", url]) == 0 and "report.html" in store.names(url)


def denies(method):
    return lambda request: request["REQUEST_METHOD"] == method and ("AccessDenied", 403)


@pytest.mark.parametrize(
    ("quirk", "message"),
    [
        (denies("PUT"), "check its rights"),
        (denies("DELETE"), "check its rights"),
        (on_puts(lambda _: ("NotImplemented", 501)), r"answers, but refused .*\(NotImplemented\)"),
        (garbles, "does not return what was written"),
    ],
)
def test_a_store_that_cannot_hold_a_run_is_refused_before_any_work(
    store, url, quirk, message, monkeypatch
):
    store.quirk = quirk
    monkeypatch.setattr(sweep_run, "fill_table", None)
    with pytest.raises(InputError, match=message):
        small_sweep(url)
    assert not store.names(url)


@pytest.fixture
def key_file(store, tmp_path, monkeypatch):
    """The key comes from a file. `expire` ends it, and `write` puts the store's new key there."""

    class KeyFile:
        def write(self):
            text = f"[default]\naws_access_key_id={store.key}\naws_secret_access_key={SECRET}\n"
            (tmp_path / "keys").write_text(text)

        def expire(self):
            old, store.key = f"={store.key}/", store.key + "x"
            store.quirk = lambda sent: old in sent["HTTP_AUTHORIZATION"] and ("ExpiredToken", 400)

    for name in ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY"):
        monkeypatch.delenv(name)
    monkeypatch.setenv("AWS_SHARED_CREDENTIALS_FILE", str(tmp_path / "keys"))
    monkeypatch.setattr(stores, "_REREAD_KEY_SECONDS", 0)
    KeyFile().write()
    return KeyFile()


@pytest.mark.slow
def test_each_request_names_an_expired_key_and_takes_up_a_renewed_one(url, key_file):
    bucket = bucket_at(url)
    for request in (
        lambda: bucket.swap("a", b"1", None),
        lambda: bucket.entry("a"),
        lambda: bucket.get("a"),
        bucket.listing,
        lambda: bucket.delete("a"),
    ):
        key_file.expire()
        with pytest.raises(StoreError, match=r"has expired \(ExpiredToken\); renew") as error:
            request()
        assert KEY not in str(error.value)
        key_file.write()
        request()


@pytest.mark.slow
@pytest.mark.parametrize("half_written", ["", "[default", "[default]\naws_access_key_id=a"])
def test_a_key_file_that_was_caught_half_written_is_read_again(url, key_file, half_written):
    bucket = bucket_at(url)
    bucket.put("a", b"1")
    key_file.expire()
    with open(os.environ["AWS_SHARED_CREDENTIALS_FILE"], "w") as file:
        file.write(half_written)
    with pytest.raises(StoreError, match="found no key"):
        bucket.get("a")
    key_file.write()
    assert bucket.get("a") == b"1"


@pytest.mark.slow
def test_a_sweep_outlives_its_key(url, on, key_file, monkeypatch):
    def fill_table(*arguments, real=sweep_run.fill_table):
        key_file.expire()
        key_file.write()
        return real(*arguments)

    monkeypatch.setattr(sweep_run, "fill_table", fill_table)
    small_sweep(url)
    on("second")
    assert len(landalloc.load(url)) == 3 and bucket_at(url).entry(".lease") is None

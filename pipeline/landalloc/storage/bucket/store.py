"""The objects under a run's URL, and what to tell the user when they cannot be reached."""

import base64
import hashlib
import secrets
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from email.utils import parsedate_to_datetime
from functools import partial
from typing import Any, NamedTuple, TypeVar

import fsspec

from landalloc_core.errors import InputError, import_extra

from ...errors import RunError
from ..notices import say

T = TypeVar("T")
_NO_KEY = ("NoCredentialsError", "PartialCredentialsError", "ProfileNotFound", "ConfigParseError")
_OLD_KEY = ("ExpiredToken", "TokenRefreshRequired", "TokenRetrievalError")
_BAD_KEY = ("InvalidToken", "InvalidAccessKeyId", "SignatureDoesNotMatch")
_CHECKSUM_OPTIONS = ("request_checksum_calculation", "response_checksum_validation")
_REREAD_KEY_SECONDS = 2.0  # Making a client takes long enough to slow a sweep down.
_SLOWEST_BYTES_A_SECOND = 100_000


class StoreError(RunError):
    """The store refused a request, and will until the user changes something."""


class Outage(StoreError):
    """The store did not answer, or asked for patience."""


class Conflict(Exception):
    """An object is not at the version that a write expected."""


class Entry(NamedTuple):
    version: str
    size: int
    age: float | None = None  # seconds since it was written, by the store's own clock


def bucket_at(url: str) -> "Bucket":
    return _S3(url) if url.startswith(("s3://", "s3a://")) else Bucket(url)


def patiently(request: Callable[[], T]) -> T:
    """Make a request, and try it up to twice more after an outage.

    Stores drop a request now and then. Their clients' own retries take minutes, so those are off.
    """
    for pause in (0.2, 1):
        try:
            return request()
        except Outage:
            time.sleep(pause)
    return request()


@contextmanager
def refusals_as_input_errors() -> Iterator[None]:
    """Turn the store's refusals into InputErrors, and let an outage pass unchanged.

    Before any work, a missing bucket or a wrong key is bad input like any other.
    """
    try:
        yield
    except Outage:
        raise
    except StoreError as error:
        raise InputError(str(error)) from None


class Bucket:
    """A run's objects in any of fsspec's object stores. Names are relative to the run."""

    has_conditional_put = False
    _keys, _address = "the store's credentials", "the store's address"

    def __init__(self, url: str) -> None:
        self.url, self._root = url, url.partition("://")[2]
        self._has_answered = False
        self._fs = self._connect()

    def _connect(self) -> Any:
        scheme = self.url.partition("://")[0]
        try:
            kind = fsspec.get_filesystem_class(scheme)
        except ImportError:
            package = "gcsfs" if scheme.startswith("g") else "adlfs"
            raise InputError(f"{scheme}:// needs {package}; run: pip install {package}") from None
        with self._explained():
            return kind(use_listings_cache=False)

    def _ask(self, method: str, *arguments: Any, **options: Any) -> Any:
        answer = getattr(self._fs, method)(*arguments, **options)
        self._has_answered = True
        return answer

    def rehearse(self) -> None:
        """Make each kind of request that a sweep needs, so that none first fails hours later."""
        name = f".rehearsal-{secrets.token_hex(8)}"
        patiently(partial(self.delete, name))  # A key that cannot delete must leave nothing.
        try:
            patiently(partial(self.put, name, name.encode()))
            if patiently(partial(self.get, name)) != name.encode():
                raise StoreError(f"{self.url} does not return what was written; use another store")
            self._choose_conditions(name)
        finally:
            with suppress(StoreError):
                patiently(partial(self.delete, name))

    def _choose_conditions(self, name: str) -> None:
        """Find out on this object how the store takes a write on condition, if at all."""

    def listing(self) -> dict[str, Entry]:
        with self._explained():
            found = self._ask("find", self._root, detail=True)
        start = f"{self._root}/"
        return {path.lstrip("/").removeprefix(start): _entry(one) for path, one in found.items()}

    def entry(self, name: str) -> Entry | None:
        try:
            with self._explained():
                return _entry(self._ask("info", f"{self._root}/{name}"))
        except FileNotFoundError:
            return None

    def get(self, name: str) -> bytes | None:
        try:
            with self._explained():
                content: bytes = self._ask("cat_file", f"{self._root}/{name}")
                return content
        except FileNotFoundError:
            return None

    def opened(self, name: str) -> Any:
        """Open an object so that only the bytes read are fetched. Errors are the library's own."""
        return self._fs.open(f"{self._root}/{name}", "rb", cache_type="none")

    def put(self, name: str, content: bytes) -> None:
        with self._explained(missing_means_bucket=True):
            self._ask("pipe_file", f"{self._root}/{name}", content)

    def swap(self, name: str, content: bytes, expected: str | None) -> str:
        """Write if the object is at this version, or absent for None. Returns the new version."""
        found = self.entry(name)
        if (found.version if found else None) != expected:
            raise Conflict
        self.put(name, content)
        if (written := self.entry(name)) is None:
            raise Conflict
        return written.version

    def delete(self, name: str) -> None:
        try:
            with self._explained():
                self._ask("rm_file", f"{self._root}/{name}")
        except FileNotFoundError:
            pass

    @contextmanager
    def _explained(self, missing_means_bucket: bool = False) -> Iterator[None]:
        """Turn a client's error into a StoreError that says what to do. A missing object passes.

        Only the error's code is shown, since its text may quote a key or a signed address.
        """
        try:
            yield
        except Conflict:
            raise
        except Exception as error:  # The clients' errors share no narrower class.
            code, status = _code_of(error)
            is_missing = isinstance(error, FileNotFoundError)
            if code == "NoSuchBucket" or (is_missing and missing_means_bucket):
                raise StoreError(
                    f"the bucket of {self.url} does not exist; create it, or correct the URL"
                ) from None
            if is_missing:
                raise
            raise self._trouble(error, code, status) from None

    def _trouble(self, error: Exception, code: str, status: int) -> StoreError:
        keys, address = self._keys, self._address
        if code in _NO_KEY:
            return StoreError(f"found no key for {self.url} ({code}); set {keys}")
        if code in _OLD_KEY:
            return StoreError(
                f"the key for {self.url} has expired ({code}); renew it in its file, "
                "or start again if it came from the environment"
            )
        if isinstance(error, PermissionError) or status in (401, 403) or code in _BAD_KEY:
            return StoreError(
                f"the key for {self.url} was refused ({code}); check its rights, and {keys}"
            )
        is_passing = status in (408, 429) or code == "RequestTimeout"
        is_refusal = status == 501 or (300 <= status < 500 and not is_passing)
        if is_refusal and self._has_answered:
            return StoreError(
                f"{self.url} answers, but refused a request ({code}); "
                "look that code up in the store's manual"
            )
        if is_refusal or isinstance(error, ValueError):
            return StoreError(
                f"cannot use {self.url} ({code}); check the URL, region and {address}"
            )
        return Outage(f"cannot reach {self.url} ({code}); check the network and {address}")


class _S3(Bucket):
    """A run's objects in S3.

    It makes S3's own calls, because s3fs has no conditional write and hides a missing bucket.
    """

    has_conditional_put, _strips_quotes = True, False
    _keys = "AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE"
    _address = "AWS_ENDPOINT_URL"

    def _connect(self) -> Any:
        s3fs = import_extra("s3fs", "s3")
        self._bucket, _, folder = self._root.partition("/")
        self._prefix = f"{folder}/" if folder else ""
        # Many stores reject the checksums that botocore adds since 1.36, so `_put` sends an MD5.
        known = import_extra("botocore.config", "s3").Config.OPTION_DEFAULTS
        config = {option: "when_required" for option in _CHECKSUM_OPTIONS if option in known}
        config |= fsspec.config.conf.get("s3", {}).get("config_kwargs", {})
        with self._explained():
            fs = s3fs.S3FileSystem(
                use_listings_cache=False,
                skip_instance_cache=True,  # A notebook may have been given another key since.
                max_concurrency=1,  # Pieces fetched side by side could be of two versions.
                config_kwargs=config | {"retries": {"total_max_attempts": 1}},
            )
        fs.retries, self._connected = 1, time.monotonic()
        return fs

    def _ask(self, method: str, *arguments: Any, **options: Any) -> Any:
        """Ask again with a new client if the key may be at fault, as a client reads it once."""
        try:
            return super()._ask(method, *arguments, **options)
        except Exception as error:
            code, status = _code_of(error)
            may_be_the_key = status in (400, 401, 403) or code in (*_NO_KEY, *_OLD_KEY)
            if not may_be_the_key or time.monotonic() - self._connected < _REREAD_KEY_SECONDS:
                raise
        self._fs = self._connect()
        return super()._ask(method, *arguments, **options)

    def _call(self, method: str, **arguments: Any) -> dict[str, Any]:
        seconds = 60 + len(arguments.get("Body", b"")) / _SLOWEST_BYTES_A_SECOND
        answer: dict[str, Any] = self._ask(
            "call_s3", method, Bucket=self._bucket, timeout=seconds, **arguments
        )
        return answer

    def listing(self) -> dict[str, Entry]:
        found, more = {}, dict[str, str]()
        while True:
            with self._explained(missing_means_bucket=True):
                page = self._call("list_objects_v2", Prefix=self._prefix, **more)
            for one in page.get("Contents", ()):
                found[one["Key"].removeprefix(self._prefix)] = Entry(one["ETag"], one["Size"])
            if not page.get("IsTruncated"):
                return found
            more = {"ContinuationToken": page["NextContinuationToken"]}

    def entry(self, name: str) -> Entry | None:
        try:
            with self._explained():
                try:
                    head = self._call("head_object", Key=self._prefix + name)
                except OSError as error:
                    if _code_of(error)[1] == 400:  # The answer to a HEAD cannot name its cause.
                        self._call("list_objects_v2", Prefix=self._prefix, MaxKeys=1)
                    raise
        except FileNotFoundError:
            return None
        try:
            now = parsedate_to_datetime(head["ResponseMetadata"]["HTTPHeaders"]["date"])
            age = (now - head["LastModified"]).total_seconds()
        except (KeyError, TypeError, ValueError):
            age = None
        return Entry(head["ETag"], head["ContentLength"], age)

    def put(self, name: str, content: bytes) -> None:
        with self._explained(missing_means_bucket=True):
            self._put(name, content)

    def _put(self, name: str, content: bytes, **headers: str) -> str:
        if not self._bucket.endswith("--x-s3"):  # Amazon's directory buckets take no MD5.
            digest = hashlib.md5(content, usedforsecurity=False).digest()
            headers["ContentMD5"] = base64.b64encode(digest).decode()
        return str(
            self._call("put_object", Key=self._prefix + name, Body=content, **headers)["ETag"]
        )

    def swap(self, name: str, content: bytes, expected: str | None) -> str:
        if not self.has_conditional_put:
            return super().swap(name, content, expected)
        tag = expected.strip('"') if expected and self._strips_quotes else expected
        with self._explained():
            try:
                return self._put(name, content, **{"IfMatch": tag} if tag else {"IfNoneMatch": "*"})
            except OSError as error:
                code, status = _code_of(error)
                if status in (409, 412) or code == "NoSuchKey":
                    raise Conflict from None
                raise

    def _choose_conditions(self, name: str) -> None:
        def takes(expected: str | None) -> str | None:
            try:
                return patiently(partial(self.swap, name, secrets.token_bytes(8), expected))
            except Outage:
                raise
            except (Conflict, StoreError):
                return None

        patiently(partial(self.delete, name))
        if first := takes(None):
            for self._strips_quotes in (False, True):  # Ceph and Spaces refuse a quoted ETag.
                if takes(first):
                    if takes(first) or takes(None):  # The store ignores a condition.
                        break
                    return
        self.has_conditional_put = False
        say(f"warning: {self.url} has no conditional writes, so start only one sweep at a time")


def _entry(info: dict[str, Any]) -> Entry:
    facts = [info.get(key) for key in ("etag", "generation", "created", "size")]
    return Entry(hashlib.sha256(repr(facts).encode()).hexdigest()[:32], info["size"])


def _code_of(error: BaseException) -> tuple[str, int]:
    """The store's name for an error and its HTTP status, or else the error's class and 0."""
    response = getattr(error.__cause__ or error, "response", None)
    if not isinstance(response, dict):
        return type(error).__name__, 0
    status = response.get("ResponseMetadata", {}).get("HTTPStatusCode", 0)
    return str(response.get("Error", {}).get("Code", status)), status

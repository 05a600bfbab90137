"""A moto server on loopback that can go away, refuse keys and count the bytes that it sends."""

import logging
import os
import threading

import boto3
from moto.server import DomainDispatcherApplication, create_backend_app
from werkzeug.serving import make_server
from werkzeug.wrappers import Request, Response

KEY, SECRET = "dummy-key-id", "dummy/secret-word"
_ERROR = "<Error><Code>{}</Code><Message>{}</Message></Error>"


class ObjectStore:
    """moto keeps its objects in this process, so they outlive an outage."""

    def __init__(self):
        logging.getLogger("werkzeug").setLevel(logging.ERROR)
        self._moto = DomainDispatcherApplication(lambda _: create_backend_app("s3"))
        self.port, self.bytes_sent, self.writes = 0, 0, []
        self.key, self.has_conditions = KEY, True
        self.quirk = lambda environ: None  # It may alter a request, or return a code and a status.
        self.start()

    def start(self):
        self._server = make_server("127.0.0.1", self.port, self._answer, threaded=True)
        self.port = self._server.server_port
        self._thread = threading.Thread(target=self._server.serve_forever, args=[0.02], daemon=True)
        self._thread.start()

    def stop(self):
        self._server.shutdown()
        self._thread.join()

    def use(self, monkeypatch):
        """Leave the clients no way to another address, and no key but the dummy."""
        for name in list(os.environ):
            if name.upper().startswith(("AWS_", "FSSPEC_")) or name.upper().endswith("_PROXY"):
                monkeypatch.delenv(name)
        monkeypatch.setattr("fsspec.config.conf", {})
        monkeypatch.setattr("fsspec.spec.apply_config", lambda _, options: options)
        for name, value in {
            "AWS_ENDPOINT_URL": f"http://127.0.0.1:{self.port}",
            "AWS_ACCESS_KEY_ID": KEY,
            "AWS_SECRET_ACCESS_KEY": SECRET,
            "AWS_DEFAULT_REGION": "us-east-1",
            "AWS_EC2_METADATA_DISABLED": "true",
            "AWS_CONFIG_FILE": os.devnull,
            "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
            "BOTO_CONFIG": os.devnull,
            "FSSPEC_CONFIG_DIR": os.devnull,
        }.items():
            monkeypatch.setenv(name, value)
        self.client = boto3.Session().client("s3")

    def names(self, url):
        bucket, _, folder = url.removeprefix("s3://").partition("/")
        listed = self.client.list_objects_v2(Bucket=bucket, Prefix=f"{folder}/")
        return [one["Key"].removeprefix(f"{folder}/") for one in listed.get("Contents", ())]

    def get(self, url, name):
        return self.client.get_object(**_address(url, name))["Body"].read()

    def put(self, url, name, content):
        self.client.put_object(**_address(url, name), Body=content)

    def delete(self, url, name):
        self.client.delete_object(**_address(url, name))

    def _answer(self, environ, start_response):
        signed, method = environ.get("HTTP_AUTHORIZATION", ""), environ["REQUEST_METHOD"]
        has_condition = method == "PUT" and {"HTTP_IF_MATCH", "HTTP_IF_NONE_MATCH"} & set(environ)
        if refusal := self.quirk(environ):
            Request(environ).get_data()
            response = Response(_ERROR.format(refusal[0], ""), refusal[1])
        elif f"Credential={self.key}/" not in signed:  # Real stores also quote the key.
            Request(environ).get_data()
            response = Response(_ERROR.format("InvalidAccessKeyId", signed), 403)
        elif has_condition and not self.has_conditions:
            Request(environ).get_data()
            response = Response(_ERROR.format("NotImplemented", ""), 501)
        else:
            response = Response.from_app(self._moto, environ, buffered=True)
            self.bytes_sent += len(response.get_data())
            if method in ("PUT", "DELETE"):
                self.writes.append(environ["PATH_INFO"])
        return response(environ, start_response)


def _address(url, name):
    bucket, _, folder = url.removeprefix("s3://").partition("/")
    return {"Bucket": bucket, "Key": f"{folder}/{name}"}

import logging
import os
import uuid

import pytest

from benchmarks.web_server import WebServer
from sql_stream.sources.remote import retry_policy


@pytest.fixture(autouse=True)
def short_pauses(monkeypatch):
    monkeypatch.setattr(retry_policy, "FIRST_PAUSE_SECONDS", 0.001)
    monkeypatch.setattr(retry_policy, "LONGEST_PAUSE_SECONDS", 0.005)


@pytest.fixture
def web():
    with WebServer() as server:
        yield server


@pytest.fixture(scope="session")
def moto(refusing_address):
    """The address of an S3 server, and a client for it."""
    import botocore.session
    from moto.server import ThreadedMotoServer

    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    address = "http://{}:{}".format(*server.get_host_and_port())
    keys = {name.lower(): os.environ[name] for name in ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY")}
    yield address, botocore.session.Session().create_client("s3", "us-east-1", endpoint_url=address, **keys)
    server.stop()


class Store:
    def __init__(self, client):
        self.client, self.bucket = client, uuid.uuid4().hex
        self.address = f"s3://{self.bucket}"
        client.create_bucket(Bucket=self.bucket)

    def put(self, key, data, **options):
        self.client.put_object(Bucket=self.bucket, Key=key, Body=data, **options)
        return f"{self.address}/{key}"

    def get(self, key):
        return self.client.get_object(Bucket=self.bucket, Key=key)["Body"].read()


@pytest.fixture
def s3(moto, monkeypatch):
    """An empty bucket."""
    monkeypatch.setenv("AWS_ENDPOINT_URL", moto[0])
    return Store(moto[1])

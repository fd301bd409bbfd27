"""These inspect the configuration that is built. None sends a request, since one without keys would leave loopback."""

import os
import sys

import botocore.session
import pytest

from sql_stream.errors import DataError
from sql_stream.sources.remote import credentials
from sql_stream.sources.remote.bucket import Bucket
from sql_stream.sources.remote.credentials import find_access


@pytest.fixture
def environment(monkeypatch, tmp_path):
    """Sets variables, or removes those given as None, on a machine that is in no cloud and has an empty home."""
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setattr(credentials, "describe_machine", lambda detail: "")
    for name in ("CLOUDSDK_CONFIG", "GCE_METADATA_HOST", "K_SERVICE", "IDENTITY_ENDPOINT"):
        monkeypatch.delenv(name, raising=False)

    def change(**variables):
        for name, value in variables.items():
            monkeypatch.delenv(name) if value is None else monkeypatch.setenv(name, str(value))

    return change


@pytest.fixture
def aws_files(environment, tmp_path, refusing_address):
    """Every profile has dummy keys, or fails before a role would be looked for."""
    (tmp_path / ".aws").mkdir()
    (tmp_path / ".aws/credentials").write_text(
        "[default]\naws_access_key_id = HOME\naws_secret_access_key = one\n"
        "[work]\naws_access_key_id = WORK\naws_secret_access_key = two\naws_session_token = three\n"
    )
    (tmp_path / "fail.py").write_text("raise SystemExit('hunter2')")
    (tmp_path / ".aws/config").write_text(
        f"[default]\nendpoint_url = {refusing_address}\n"
        "[profile work]\nregion = eu-west-2\nservices = own\n"
        f"[services own]\ns3 =\n  endpoint_url = {refusing_address}/own\n"
        f"[profile broken]\ncredential_process = {sys.executable} {tmp_path}/fail.py\n"
    )
    environment(**{name: None for name in os.environ if name.startswith("AWS_") and "METADATA" not in name})


def test_keys_from_the_environment(environment, refusing_address):
    environment(AWS_SESSION_TOKEN="token", AWS_ENDPOINT_URL_S3=f"{refusing_address}/s3")
    access = find_access("s3")
    assert access.config == {
        "endpoint": f"{refusing_address}/s3",
        "region": "us-east-1",
        "access_key_id": "DUMMYKEYID",
        "secret_access_key": "dummy-secret",
        "session_token": "token",
    }
    assert "dummy-secret" not in repr(access)


def test_profiles(aws_files, environment, refusing_address):
    assert find_access("s3").credential_provider()["access_key_id"] == "HOME"
    environment(AWS_PROFILE="work")
    access = find_access("s3")
    assert access.config == {"region": "eu-west-2", "endpoint": f"{refusing_address}/own"}
    assert list(access.credential_provider().values())[:3] == ["WORK", "two", "three"]


def test_a_profile_signs_requests(aws_files, environment, web):
    environment(AWS_PROFILE="work", AWS_ENDPOINT_URL=web.address)
    assert Bucket("s3", "bucket").find("t.csv") is None
    assert "Credential=WORK/" in web.requests[0][2]["authorization"]


def test_a_profile_that_fails_is_an_error_that_quotes_no_secret(aws_files, environment):
    environment(AWS_PROFILE="absent")
    with pytest.raises(DataError, match=r"profile \(absent\) could not be found"):
        find_access("s3")
    environment(AWS_PROFILE="broken")
    with pytest.raises(DataError, match="cannot be loaded") as caught:
        find_access("s3")
    assert "hunter2" not in str(caught.value)


def test_without_credentials_s3_requests_go_unsigned(environment, monkeypatch):
    monkeypatch.setattr(botocore.session.Session, "get_credentials", lambda session: None)
    environment(AWS_ACCESS_KEY_ID=None, AWS_SECRET_ACCESS_KEY=None)
    assert find_access("s3").is_unsigned


def test_google(environment, tmp_path, monkeypatch):
    environment(GOOGLE_SKIP_SIGNATURE=None)
    assert find_access("gs").is_unsigned
    monkeypatch.setattr(credentials, "describe_machine", lambda detail: "Google Compute Engine")
    assert not find_access("gs").is_unsigned
    login = tmp_path / ".config/gcloud/application_default_credentials.json"
    login.parent.mkdir(parents=True)
    login.touch()
    assert find_access("gs").config["application_credentials"] == str(login)
    environment(GOOGLE_APPLICATION_CREDENTIALS="key.json")
    assert list(find_access("gs").config) == ["base_url"]


def test_azure(environment, tmp_path, monkeypatch, refusing_address):
    environment(AZURE_SKIP_SIGNATURE=None)
    assert find_access("az").is_unsigned
    monkeypatch.setattr(credentials, "describe_machine", lambda detail: "7783-7084-3265-9085-8269-3286-77")
    assert not find_access("az").is_unsigned
    (tmp_path / ".azure").mkdir()
    (tmp_path / ".azure/azureProfile.json").touch()
    assert find_access("az").config["use_azure_cli"]
    environment(AZURE_STORAGE_ACCOUNT_NAME=None, AZURE_STORAGE_ENDPOINT=None)
    with pytest.raises(DataError, match="needs a storage account"):
        find_access("az")
    environment(AZURE_STORAGE_CONNECTION_STRING=f"AccountName=ann;AccountKey=a2V5cw==;BlobEndpoint={refusing_address}")
    assert find_access("az").config == {"account_name": "ann", "account_key": "a2V5cw==", "endpoint": refusing_address}


@pytest.mark.parametrize("scheme", ["gs", "az"])
def test_obstore_accepts_the_configuration(scheme, refusing_address):
    config = Bucket(scheme, "bucket").call("read", "", lambda store: store.config)
    assert config["skip_signature"] == "true" and refusing_address in config.values()

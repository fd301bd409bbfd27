import os
import socket

import pytest

from examples.make_data import write_all


@pytest.fixture(scope="session", autouse=True)
def refusing_address():
    """A loopback port that refuses every connection.

    Every store is pointed at it, with dummy keys, so that no test can reach a real cloud or a metadata address.
    """
    with socket.socket() as reserved, pytest.MonkeyPatch.context() as patch:
        reserved.bind(("127.0.0.1", 0))
        address = f"http://127.0.0.1:{reserved.getsockname()[1]}"
        for name in list(os.environ):
            if name.startswith(("AWS_", "GOOGLE_", "AZURE_")) or name.lower().endswith("_proxy"):
                patch.delenv(name)
        for name, value in {
            "AWS_ACCESS_KEY_ID": "DUMMYKEYID",
            "AWS_SECRET_ACCESS_KEY": "dummy-secret",
            "AWS_REGION": "us-east-1",
            "AWS_ENDPOINT_URL": address,
            "AWS_CONFIG_FILE": os.devnull,
            "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
            "AWS_EC2_METADATA_DISABLED": "true",
            "GOOGLE_SKIP_SIGNATURE": "true",
            "GOOGLE_BASE_URL": address,
            "AZURE_SKIP_SIGNATURE": "true",
            "AZURE_STORAGE_ACCOUNT_NAME": "dummy",
            "AZURE_STORAGE_ENDPOINT": address,
        }.items():
            patch.setenv(name, value)
        yield address


@pytest.fixture(scope="session")
def sample_folder(tmp_path_factory):
    """The files of examples/make_data.py. Tests must not change them."""
    folder = tmp_path_factory.mktemp("samples")
    write_all(folder)
    return folder

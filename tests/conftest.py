import pytest

from examples.make_data import write_all


@pytest.fixture(scope="session")
def sample_folder(tmp_path_factory):
    """The files of examples/make_data.py. Tests must not change them."""
    folder = tmp_path_factory.mktemp("samples")
    write_all(folder)
    return folder

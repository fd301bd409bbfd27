import io

import numpy as np
import pytest

from sql_stream.saved import sections
from sql_stream.saved.codec import decode, decode_stream, encode, encode_parts


def test_contents_of_many_chunks_come_back(tmp_path, monkeypatch):
    monkeypatch.setattr(sections, "_CHUNK_BYTES", 1000)
    monkeypatch.setattr(sections, "_MOST_BYTES_HELD", 5000)
    noise = np.random.default_rng(0).random((300, 100))
    arrays = [np.arange(3), noise.T, np.zeros(50_000, np.int32), np.zeros((0, 2)), np.array(7), noise.astype(">f8")]
    with open(tmp_path / "s", "w+b") as file:
        with sections.pack_section(encode_parts(arrays), str(tmp_path)) as packed:
            packed.write_to(file)
        file.flush()
        file.seek(0)
        loaded = decode_stream(*sections.open_section(file))
    assert all(np.array_equal(one, other) and one.flags.writeable for one, other in zip(loaded, arrays, strict=True))
    assert [path.name for path in tmp_path.iterdir()] == ["s"]


def test_a_large_array_is_not_copied_to_be_saved():
    array = np.arange(10_000)
    assert np.shares_memory(np.asarray(encode_parts(array)[-1]), array)


@pytest.mark.parametrize("claim", [b"[4],0", b"[2],8", b"[-3],0", b"[99999999999999],0"])
def test_an_array_must_lie_within_the_contents(claim):
    text = b'{"array":["<i8",' + claim + b"]}"
    with pytest.raises(ValueError, match="outside"):
        decode(len(text).to_bytes(8, "little") + text + bytes(24))


def test_contents_shorter_than_their_head_says_are_refused():
    data = encode(np.arange(5))
    with pytest.raises(ValueError, match="cut short"):
        decode_stream(io.BytesIO(data[:-1]), len(data))

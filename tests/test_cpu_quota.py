import pytest

from sql_stream.cpu_quota import cpu_quotas

VERSION_1 = {"cpu,cpuacct/cpu.cfs_period_us": "100000"}


@pytest.mark.parametrize(
    ("membership", "files", "cores"),
    [
        ("0::/", {"cpu.max": "150000 100000"}, {2}),
        ("0::/", {"cpu.max": "max 100000"}, set()),
        ("0::/pod/app", {"pod/cpu.max": "50000 100000", "pod/app/cpu.max": "400000 100000"}, {1, 4}),
        ("4:memory:/x\n3:cpu,cpuacct:/docker/abc", VERSION_1 | {"cpu,cpuacct/cpu.cfs_quota_us": "300000"}, {3}),
        ("3:cpu,cpuacct:/", VERSION_1 | {"cpu,cpuacct/cpu.cfs_quota_us": "-1"}, set()),
        (None, {}, set()),
    ],
)
def test_quotas_are_found_in_either_version_of_control_groups(tmp_path, membership, files, cores):
    contents = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (contents | ({"proc/self/cgroup": membership} if membership else {})).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert set(cpu_quotas(str(tmp_path))) == cores

"""A container's limits are honoured, in either version of control groups."""

import pytest

from audiosep.runtime import quota


@pytest.mark.parametrize(
    ("membership", "files"),
    [
        (
            "0::/pod/job",
            {
                "pod/memory.max": "5000",
                "pod/job/memory.max": "max",
                "pod/cpu.max": "max 100000",
                "pod/job/cpu.max": "50000 100000",
            },
        ),
        (
            "4:memory:/docker/x\n2:cpu,cpuacct:/docker/x",
            {
                "memory/memory.limit_in_bytes": "5000",
                "cpu,cpuacct/cpu.cfs_quota_us": "100000",
                "cpu,cpuacct/cpu.cfs_period_us": "100000",
            },
        ),
    ],
)
def test_the_least_limit_above_us_holds(membership, files, tmp_path, monkeypatch):
    for name, text in (files | {"own": membership}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    monkeypatch.setattr(quota, "_GROUPS", tmp_path)
    monkeypatch.setattr(quota, "_MEMBERSHIP", tmp_path / "own")
    monkeypatch.setattr(quota, "_cpu_quotas", quota._cpu_quotas.__wrapped__)
    assert (quota.memory(), quota.cores()) == (5000, 1)

"""Reads how many cores' worth of time a container or a batch job may use."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

ROOT = Path("/")


def _folders() -> Iterator[Path]:
    """Yield this process's control groups and their parents, whose limits hold for it too.

    A container often sees its own group at the top, under a name that belongs to the host.
    """
    top = ROOT / "sys/fs/cgroup"
    # Version 1 has a mount for each list of controllers, which it may name in any order.
    mounts = [one for one in top.glob("*cpu*") if "cpu" in one.name.split(",")]
    yield from (top, *mounts)
    with suppress(OSError, ValueError):
        for line in (ROOT / "proc/self/cgroup").read_text("utf-8", "surrogateescape").splitlines():
            _, controllers, name = line.split(":", 2)
            if not controllers or "cpu" in controllers.split(","):
                group = PurePosixPath(name.lstrip("/"))
                for mount in mounts if controllers else [top]:
                    yield from (mount / one for one in (group, *group.parents))


def _quota_in(folder: Path) -> int | None:
    """Version 2 of cgroups has one file, and version 1 has two."""
    for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
        with suppress(OSError, ValueError):  # "max" is no limit
            quota, period = map(int, b" ".join((folder / n).read_bytes() for n in names).split())
            return -(-quota // period) if quota > 0 and period > 0 else None
    return None


def cpu_quota() -> int | None:
    """Return the quota, rounded up to whole cores, or None if there is none."""
    return min(filter(None, map(_quota_in, _folders())), default=None)

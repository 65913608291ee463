"""The CPU quota that Linux gives a container, through control groups of version 1 or 2."""

import math
from collections.abc import Iterator
from pathlib import Path


def cpu_quota(root: Path = Path("/")) -> int | None:
    """Return how many cores the quota keeps busy, or None if there is none.

    The quota of a group also binds the groups inside it, so the smallest one counts.
    """
    try:
        quotas = [quota for folder in _groups(root) if (quota := _quota(folder))]
    except (OSError, ValueError):
        return None
    return min(quotas, default=None)


def _groups(root: Path) -> Iterator[Path]:
    """Yield the folder of each group that may limit this process, with the groups around it."""
    groups = {}
    for line in _lines(root / "proc/self/cgroup"):
        _, controllers, group = line.split(":", 2)
        if not controllers or "cpu" in controllers.split(","):
            groups["cgroup" if controllers else "cgroup2"] = Path(group)
    for line in _lines(root / "proc/self/mountinfo"):
        mount, _, system = line.partition(" - ")
        kind, *_, options = system.split(" ")
        if kind in groups and (kind == "cgroup2" or "cpu" in options.split(",")):
            top, place = mount.split(" ")[3:5]
            # A container may see its own group at the top, under a name that only the host has.
            inner = groups[kind].relative_to(top) if groups[kind].is_relative_to(top) else Path()
            yield from (root / place.lstrip("/") / each for each in (inner, *inner.parents))


def _quota(folder: Path) -> int | None:
    for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
        try:
            quota, period = (int(n) for name in names for n in _lines(folder / name)[0].split())
        except (OSError, ValueError, IndexError):  # No quota is "max" in version 2.
            continue
        if quota > 0 and period > 0:  # No quota is -1 in version 1.
            return math.ceil(quota / period)
    return None


def _lines(path: Path) -> list[str]:
    return path.read_text("utf-8", "surrogateescape").splitlines()

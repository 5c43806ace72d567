"""Portfolios of distinct Mpunge-sized sites, each from an empty cache, through the command.

Prefect's server is left out: it would be a third busy process, and the trial is of the workers.
`python -m benchmarks.bench_portfolio 3 6` tries other sizes than 10 and 100.
"""

import json
import os
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import psutil

from benchmarks.harness import Finding, require_agreement
from sunworth.data import EXAMPLES


@dataclass(frozen=True)
class Trial:
    seconds: float
    worker_mb: float
    """The most that any one process held."""
    total_mb: float
    disk_mb: float
    npv: dict[str, float]


def write_sites(folder: Path, count: int) -> None:
    """Give each site its own seed, position and users, so that no two share a cached stage."""
    shutil.copytree(EXAMPLES / "mpunge", folder)
    rows = [
        f"Site {at},{at},{0.13 + at % 10 / 20:.2f},{32.2 + at // 10 / 10:.2f},{20 + at}"
        for at in range(count)
    ]
    header = "name,seed,latitude,longitude,demand.users.household 1.0"
    (folder / "sites.csv").write_text("\n".join([header, *rows]), encoding="utf-8")


def run_trial(count: int, workers: int) -> Trial:
    with TemporaryDirectory() as name:
        folder = Path(name)
        write_sites(folder / "sites", count)
        program = Path(sys.executable).with_name("sunworth")
        arguments = ["portfolio", "sites", "--out", "out", "--workers", str(workers)]
        settings = {"SUNWORTH_HOME": str(folder / "home"), "SUNWORTH_PREFECT": "off"}
        started, largest, total = time.perf_counter(), 0, 0
        process = psutil.Popen(
            [program, *arguments], cwd=folder, env=os.environ | settings, stdout=subprocess.DEVNULL
        )
        while process.poll() is None:
            with suppress(psutil.Error, ValueError):
                held = [one.memory_info().rss for one in (process, *process.children(True))]
                largest, total = max(largest, *held), max(total, sum(held))
            time.sleep(0.2)
        seconds = time.perf_counter() - started
        if process.returncode:
            raise SystemExit(f"The portfolio ended with status {process.returncode}.")
        ranking = json.loads((folder / "out" / "summary.json").read_text("utf-8"))["ranking"]
        disk = sum(file.stat().st_size for file in (folder / "out").rglob("*") if file.is_file())
    npv = {site: figures["expected_npv"] for site, figures in ranking.items()}
    if len(set(npv.values())) != count:
        raise SystemExit("The sites are not all distinct.")
    return Trial(seconds, largest / 1e6, total / 1e6, disk / 1e6, npv)


def measure(few: int = 10, many: int = 100) -> Iterator[Finding]:
    # Numba compiles once after an install, which belongs to neither side.
    run_trial(1, 0)
    small, large, alone = run_trial(few, 2), run_trial(many, 2), run_trial(many, 1)
    difference = max(
        require_agreement(site, npv, large.npv[site], 1e-9)
        for site, npv in (*small.npv.items(), *alone.npv.items())
    )
    yield Finding(
        f"Time for each of {many} sites",
        (large.seconds / many) / (small.seconds / few),
        f"times that for each of {few}",
        at_most=1,
        detail=f"{large.seconds / many:.2f} s against {small.seconds / few:.2f} s, on two workers "
        f"and with start-up; {large.disk_mb:.0f} MB written for {many}",
    )
    yield Finding(
        f"Peak memory for {many} sites",
        large.total_mb / small.total_mb,
        f"times that for {few}",
        at_most=1.2,
        detail=f"{large.total_mb:,.0f} MB against {small.total_mb:,.0f} MB in all; the largest "
        f"process {large.worker_mb:,.0f} MB against {small.worker_mb:,.0f} MB",
    )
    yield Finding(
        f"{many} sites on two workers",
        alone.seconds / large.seconds,
        "times as fast as on one",
        at_least=1.6,
        detail=f"{large.seconds:.0f} s against {alone.seconds:.0f} s, at one thread each; NPVs "
        f"differ by {difference:.0e}",
    )


if __name__ == "__main__":
    for finding in measure(*map(int, sys.argv[1:])):
        print(finding)

"""The default sweep of Mpunge against a plain run, as a user waits for each."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.harness import Finding, require_agreement, time_best


def measure() -> Iterator[Finding]:
    with tempfile.TemporaryDirectory() as scratch:

        def call(command: str) -> float:
            shutil.rmtree(Path(scratch, "cache"), ignore_errors=True)
            out, program = Path(scratch, command), Path(sys.executable).with_name("sunworth")
            subprocess.run(
                [program, command, "mpunge", "--out", out],
                env={**os.environ, "SUNWORTH_HOME": scratch},
                check=True,
                capture_output=True,
            )
            return float(json.loads((out / "summary.json").read_bytes())["expected_npv"])

        run, npv = time_best(lambda: call("run"), 3)
        sweep, swept_npv = time_best(lambda: call("sweep"), 2)
    require_agreement("the expected NPV", swept_npv, npv, 1e-6)
    detail = f"{sweep:.1f} s against {run:.1f} s, both with an empty cache"
    yield Finding("`sunworth sweep mpunge`", sweep / run, "plain runs", at_most=3, detail=detail)

"""Print Mpunge's figures for docs/validation.md."""

from tempfile import TemporaryDirectory

import sunworth

CASES: dict[str, dict[str, float]] = {
    "as shipped": {},
    "no grants": {"finance.grant_share": 0},
    "risk-free rate": {"finance.discount_rate": 0.1544},
    "no distribution lines": {"assets.lines.cost": 0},
    "whole years": {"scenarios.hours": 8760},
}
KEYS = (
    "expected_npv",
    "cvar",
    "coverage",
    "lcoe",
    "lcoe_before_grants",
    "replayed_npv",
    "value_of_stochastic_solution",
)

if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        out = f"{scratch}/out"
        for name, changes in CASES.items():
            result = sunworth.run("mpunge", changes, out=out)
            last_kw = result.table("build").groupby("future")["pv_kw"].last()
            figures = ", ".join(f"{key} {result.summary[key]:.6g}" for key in KEYS)
            print(f"{name}: {figures}, last PV {last_kw.min():.0f} to {last_kw.max():.0f} kW")
        swept = sunworth.sweep("mpunge", out=out).summary
    print({key: value for key, value in swept.items() if isinstance(value, float)})

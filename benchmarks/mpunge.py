"""Print Mpunge's figures for docs/validation.md."""

from tempfile import TemporaryDirectory

from sunworth.flows.run import run

CASES = {
    "as shipped": [],
    "no grants": ["finance.grant_share=0"],
    "grant of 62%": ["finance.grant_share=0.62"],
    "risk-free rate": ["finance.discount_rate=0.1544"],
    "no distribution lines": ["assets.lines.cost=0"],
    "whole years": ["scenarios.hours=8760"],
    **{f"seed {seed}": [f"seed={seed}"] for seed in range(3)},
}
KEYS = (
    "expected_npv",
    "cvar",
    "coverage",
    "lcoe",
    "lcoe_before_grants",
    "replayed_npv",
    "replayed_coverage",
    "value_of_stochastic_solution",
)

if __name__ == "__main__":
    for name, changes in CASES.items():
        with TemporaryDirectory() as out:
            result = run.fn("mpunge", changes, out=out)
            last_kw = result.table("build").groupby("future")["pv_kw"].last()
        figures = ", ".join(f"{key} {result.summary[key]:.6g}" for key in KEYS)
        print(f"{name}: {figures}, last PV {last_kw.min():.0f} to {last_kw.max():.0f} kW")

import shutil
from pathlib import Path

import pytest

from sunworth.data import EXAMPLES
from sunworth.model.errors import InputError
from sunworth.tasks.site_file import load_site, write_site
from sunworth.tasks.site_yaml import read_yaml
from sunworth.tasks.starter import start_site


def test_all_faults_come_at_once_each_with_its_mend():
    shutil.copytree(EXAMPLES / "mpunge", "site")
    with Path("site/appliances.csv").open("a") as table:
        table.write("kiosk,kettle,1000,1,5,6-8\n")
    changes = {
        "risk.cvar_wieght=1": "Did you mean 'cvar_weight'",
        "futures.demand.low.probability=0.5": "sum to 1.25",
        "costs.fixed_per_period=[1, 2]": "5 periods",
        "finance.grant_share=60": "write 0.6",
        "assets.panels.cost=3 GBP": "GBP has no rate",
        "demand.users.kiosks=[1, 1, 1, 1, 1, 1]": "Did you mean 'kiosk'",
    }
    with pytest.raises(InputError) as caught:
        load_site("site", list(changes))
    assert len(caught.value.faults) == len(changes) + 1
    for text in [*changes.values(), "appliances.csv"]:
        assert text in str(caught.value)


def test_a_written_site_reads_back_the_same():
    site = load_site("mpunge", ["finance.grant_share=55%", "name=no"])
    Path("again.yaml").write_text(write_site(site))
    assert load_site("again.yaml") == site
    assert (site.name, site.finance.grant_share) == ("no", (0.55,))


def test_yaml_is_read_as_people_mean_it():
    assert read_yaml("{a: no, b: 18:30, c: 010}") == {"a": "no", "b": "18:30", "c": 10}
    for text, cause in [
        ("a: 1\na: 2", "line 2.*twice"),
        ("a: &x [*x]", "levels"),
        ("a: [", "YAML"),
    ]:
        with pytest.raises(InputError, match=cause):
            read_yaml(text)


def test_init_writes_a_sound_site_and_overwrites_nothing():
    start_site(Path("a: village"), -1.9, 30.1)
    site = load_site("a: village")
    assert (site.name, site.location.zone) == ("a: village", "Africa/Kigali")
    with pytest.raises(InputError, match="there already"):
        start_site(Path("a: village"), 0, 0)

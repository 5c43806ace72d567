from pathlib import Path

import numpy as np
import pytest

from sunworth.flows.check import check
from sunworth.flows.load_chain import prepare_load
from sunworth.model.errors import InputError
from sunworth.model.site.parse import parse_site
from sunworth.tasks.load.pool import open_pool
from sunworth.tasks.starter import start_site

DAYS = np.arange("2021", "2024", dtype="datetime64[D]")
HEADER = "user_class,users,appliance,power_w,count,hours_per_day,windows\n"


def prepare(strict=True, **demand):
    return prepare_load(parse_site({"horizon": {"years": 5}, "demand": demand}, Path.cwd()), strict)


def draw(bundle):
    return open_pool(bundle).draw(DAYS, np.random.default_rng(0))[0]


def test_soroti_uses_the_energy_of_brivios_table():
    bundle = prepare(appliances=Path(__file__).parents[1] / "data" / "soroti-appliances.csv")
    assert bundle.facts["kwh_per_day"][0] == pytest.approx(662.5, abs=0.06)
    assert draw(bundle).sum(axis=1).mean() == pytest.approx(662.5, rel=0.005)


@pytest.mark.parametrize("window", ["22-2", "22:00-02:00", "10pm-2am"])
def test_a_window_may_cross_midnight(window):
    Path("a.csv").write_text(f"{HEADER}home,10,lamp,100,1,2,{window}\n")
    kw = draw(prepare(appliances="a.csv", variability=0)).mean(axis=0)
    assert np.flatnonzero(kw).tolist() == [0, 1, 22, 23]
    assert kw.sum() == pytest.approx(2.0, rel=1e-4)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_table_as_a_spreadsheet_saves_it(encoding):
    text = f"Survey\n\n{HEADER.upper().replace(',', ';')}café;10;lamp;7,5;2;4;18-24;\n;;;\n"
    Path("a.csv").write_text(text, encoding=encoding, newline="\r\n")
    assert prepare(appliances="a.csv").facts["kwh_per_day"][0] == pytest.approx(0.6)


def test_an_ambiguous_number_names_the_setting_that_decides():
    Path("a.csv").write_text(f'{HEADER}home,1,kettle,"1,500",1,2,6-9\n')
    with pytest.raises(InputError, match=r"demand\.decimal"):
        prepare(appliances="a.csv")
    assert prepare(appliances="a.csv", decimal="point").facts["kwh_per_day"][0] == pytest.approx(3)


@pytest.mark.parametrize(
    ("name", "kwh_per_day"),
    [("el-espino_bolivia_5min.csv", 233.4), ("sharedsolar_uganda_ug01_homer-import.txt", 0.962)],
)
def test_measured_loads(samples, name, kwh_per_day):
    record = prepare(file=samples / "load" / name).table("load_record")
    assert 24 * record.load_kw.mean() == pytest.approx(kwh_per_day, rel=1e-3)


def test_a_blank_among_bare_values_is_refused():
    Path("a.csv").write_text("1\n" * 30 + "\n" + "2\n" * 41)
    with pytest.raises(InputError, match="row 31"):
        prepare(file="a.csv", step_minutes=60, repeat=True)


def test_a_new_site_passes_its_check_without_the_network():
    start_site(Path("new"), 0.5, 33)
    result = check.fn("new", ["weather.url=http://127.0.0.1:9/"])
    assert result.summary["lacking_sections"] == []
    assert "not checked yet" in result.record["verdict"]

from pathlib import Path

import openpyxl
import pytest

from sunworth.model.errors import InputError
from sunworth.model.site.spelling import Spelling
from sunworth.tasks.portfolio.admission import admit_sites
from sunworth.tasks.portfolio.sites import find_sites
from sunworth.tasks.site_file import load_site

BASE = """
location: {latitude: 1, longitude: 2}
finance: {discount_rate: 0.1}
revenue: {tariff_per_kwh: 0.5}
assets:
  Lines and meters: {cost: 300, per: customer, life_years: 25}
"""


def write(files):
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text, encoding="utf-8")


def load_all(spelling=None):
    return {site.name: load_site(site.file, site.changes) for site in find_sites(".", spelling)}


def test_site_files_are_found_at_any_depth_under_unique_names():
    twin = "name: Twin" + BASE
    write({"a.yaml": twin, "north/b/site.yaml": twin, "north/c/site.yml": BASE, "d.yaml": "[:"})
    write({"e.yaml": "name: C!", "_draft.yaml": BASE, "prefect.yaml": "", ".git/x.yaml": ""})
    write({"runs/twin/run-1/run.json": "{}", "runs/twin/run-1/site.yaml": twin})
    assert {site.name: site.slug for site in find_sites(".")} == {
        "Twin (a.yaml)": "twin-a-yaml",
        "d": "d",
        "C!": "c",
        "Twin (north/b/site.yaml)": "twin-north-b-site-yaml",
        "c": "c-2",
    }


def test_rows_change_the_base_and_blanks_keep_it():
    table = "Site;Lat;assets.lines and meters.cost;District\na: b;;;\n007;-1,5;1.200,5;Kiri\n"
    write({"base.yaml": BASE, "sites.csv": table})
    read = {
        name: (site.name, site.location.latitude, site.assets["Lines and meters"].cost.value)
        for name, site in load_all().items()
    }
    assert read == {"007": ("007", -1.5, 1200.5), "a: b": ("a: b", 1, 300)}
    last = find_sites(".")[-1]
    assert (last.extras, "district" in last.notes[0]) == ({"district": "Kiri"}, True)


def test_a_workbook_may_name_each_rows_base():
    write({"kinds/dear.yaml": BASE.replace("0.5", "0.9"), "base.yaml": BASE})
    book = openpyxl.Workbook()
    for row in (["name", "base", "longitude"], ["A", "kinds/dear.yaml", 32.125], ["B", None, 5]):
        book.active.append(row)
    book.save("sites.xlsx")
    read = [(s.revenue.tariff_per_kwh, s.location.longitude) for s in load_all().values()]
    tariffs = [load_site(name).revenue.tariff_per_kwh for name in ("kinds/dear.yaml", "base.yaml")]
    assert read == list(zip(tariffs, (32.125, 5), strict=True))


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("name,tariff\nA,0.4\n", "Did you mean 'revenue.tariff_per_kwh'"),
        ("name,finanse.tax_rate\nA,0.4\n", "Did you mean 'finance.tax_rate'"),
        ("name,lat,latitude\nA,1,2\n", "both set location.latitude"),
        ("village,lat\nA,1\n", "no column 'name'"),
        ("name,lat\n,1\n", "row 2: The row has no name"),
        ("name,base\nA,lost.yaml\n", "no site file"),
        ('name,revenue.connection_fee\nA,"1,500"\n', "ambiguous"),
    ],
)
def test_a_doubtful_table_is_a_listed_fault(table, cause):
    write({"base.yaml": BASE, "sites.csv": table})
    (site,) = find_sites(".")
    assert cause in site.fault


def test_the_decimal_mark_can_be_given():
    write({"base.yaml": BASE, "sites.csv": 'name,revenue.connection_fee\nA,"1,500"\n'})
    assert find_sites(".", Spelling(decimal="point"))[0].changes[1].endswith("=1500")


def test_a_base_alone_or_an_empty_folder_is_no_portfolio():
    with pytest.raises(InputError, match="holds no sites"):
        find_sites(".")
    write({"base.yaml": BASE, "villages.csv": "name,lat\nA,1\n"})
    assert "no table of sites" in find_sites(".")[0].fault
    assert [site.name for site in find_sites("villages.csv")] == ["A"]


def test_currencies_are_converted_aloud_or_refused():
    shillings = "money: {currency: UGX, exchange_rates: {USD: 3600}}"
    write({"a.yaml": BASE, "b.yaml": BASE + shillings, "c.yaml": BASE + "money: {currency: KES}"})
    entrants, currency, (warning,) = admit_sites(find_sites("."), (), (), ())
    _, converted, refused = (entrant.candidate for entrant in entrants)
    assert currency == load_site(converted.file, converted.changes).money.reported == "USD"
    assert warning.endswith("converted to USD, each at its own money.exchange_rates: b.")
    assert "Add USD to its money.exchange_rates" in refused.fault


def test_unlike_discount_rates_are_pointed_out():
    write({"base.yaml": BASE, "sites.csv": "name,finance.discount_rate\nA,\nB,15%\n"})
    assert "from 10% to 15%" in admit_sites(find_sites("."), (), (), ())[2][0]


def test_every_site_of_the_example_is_sound():
    entrants, _, warnings = admit_sites(find_sites("portfolio"), (), (), ("weather", "demand"))
    assert ([entrant.candidate.fault for entrant in entrants], warnings) == ([None] * 5, [])

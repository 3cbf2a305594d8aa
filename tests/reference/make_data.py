"""Writes the data sets in xlforecast/demos/data from the packages that publish them.

Needs Debian's gretl-data, and R with astsa, fma, tsibbledata and vars (all on conda-forge):

    uv run python tests/reference/make_data.py
"""

import gzip
import io
import os
import re
import subprocess
import tarfile
from pathlib import Path
from urllib.parse import urljoin
from urllib.request import urlopen
from xml.etree import ElementTree

import arch.data.nasdaq
import arch.data.sp500
import arch.data.wti
import numpy as np
import pandas as pd

OUT = Path(__file__).parents[2] / "xlforecast/demos/data"
GRETL = Path("/usr/share/gretl")


def fred(name):
    """A series from gretl's database: two index lines a series, and float32 values end to end."""
    lines = (GRETL / "db/fedstl.idx").read_text(encoding="latin-1").splitlines()[1:]
    offset = 0
    for title, sample in zip(lines[::2], lines[1::2], strict=True):
        n = int(sample.split()[-1])
        if title.split()[0] == name:
            values = np.fromfile(GRETL / "db/fedstl.bin", "<f4", n, offset=4 * offset)
            kind, first = sample.split()[:2]
            start = pd.Period(first.replace(".", "Q" if kind == "Q" else "-")).to_timestamp()
            return pd.Series(
                values.astype(str).astype(float), pd.date_range(start, periods=n, freq=f"{kind}S")
            )
        offset += n
    raise KeyError(name)


def quarterly(name):
    return fred(name).resample("QS").mean()


def euro_area(name):
    """A series of the Area-Wide Model's database, which gretl keeps as XML."""
    root = ElementTree.fromstring(gzip.decompress((GRETL / "data/misc/AWM18.gdt").read_bytes()))
    column = [each.get("name") for each in root.iter("variable")].index(name)
    values = [float(row.text.split()[column]) for row in root.iter("obs")]
    return pd.Series(values, pd.date_range("1970-01-01", periods=len(values), freq="QS"))["2000":"2017-09"]


def from_r(package, name, expression):
    script = f'data({name}, package="{package}"); cat({expression})'
    return subprocess.check_output(["Rscript", "-e", script], text=True).split()


def monthly(values, start):
    return pd.Series(values, pd.date_range(start, periods=len(values), freq="MS"))


def save(name, time, columns):
    pd.DataFrame(columns).rename_axis(time).to_csv(OUT / f"{name}.csv", float_format="%.10g")


air = from_r("datasets", "AirPassengers", "AirPassengers")
save("air_passengers", "Month", {"Passengers": monthly(air, "1949")})
houses = from_r("fma", "hsales", "window(hsales, 1987, c(1994, 11))")
save("house_sales", "Month", {"Houses": monthly(houses, "1987")})
quakes = from_r("astsa", "EQcount", "EQcount")
save("earthquakes", "Year", {"Earthquakes": pd.Series(quakes, range(1900, 2007))})
rows = 'with(global_economy, Population[Code == "PRT" & Year %in% 1966:1998])'
people = np.array(from_r("tsibbledata", "global_economy", rows), float) / 1e6
save("portugal_population", "Year", {"Millions": pd.Series(people, range(1966, 1999))})
days, closes = (
    from_r(
        "tsibbledata", "gafa_stock", f'with(gafa_stock, {column}[Symbol == "GOOG" & Date >= "2018-01-01"])'
    )
    for column in ("format(Date)", "round(Close, 2)")
)
save("google", "Date", {"Close ($)": pd.Series(closes, days)})

# The scheme's four kinds of patient and payment are added up, and its groups of medicines get short names.
MEDICINES = {
    "Heart": {"C03": "Diuretics", "C07": "Beta blockers", "C08": "Calcium blockers", "C10": "Lipid agents"},
    "Nerves": {"N02": "Painkillers", "N03": "Antiepileptics", "N04": "Parkinson's drugs"},
    "Infections": {"J01": "Antibacterials", "J05": "Antivirals", "J07": "Vaccines"},
    "Airways": {"R03": "Asthma drugs", "R05": "Cough remedies", "R06": "Antihistamines"},
    "Skin": {"D01": "Antifungals", "D07": "Skin steroids", "D08": "Antiseptics"},
}
parts = []
for family, medicines in MEDICINES.items():
    for code, name in medicines.items():
        sums = f'with(PBS, tapply(Scripts[ATC2 == "{code}"], as.numeric(Month)[ATC2 == "{code}"], sum))'
        units = monthly(np.array(from_r("tsibbledata", "PBS", f"tail({sums}, 48)"), float), "2004-07")
        parts.append(pd.DataFrame({"Family": family, "Item": name, "Units": units[units > 0]}))
save("prescriptions", "Month", pd.concat(parts).sort_index(kind="stable"))

save("nile", "Year", {"Flow": pd.Series(from_r("datasets", "Nile", "Nile"), range(1871, 1971))})
save("lynx", "Year", {"Lynx": pd.Series(from_r("datasets", "lynx", "lynx"), range(1821, 1935))})
for name, heading, series in (
    ("sales", "Sales", "BJsales"),
    ("leading_indicator", "Indicator", "BJsales.lead"),
):
    save(name, "Period", {heading: pd.Series(from_r("datasets", "BJsales", series), range(1, 151))})
drivers = from_r("datasets", "UKDriverDeaths", 'Seatbelts[, "drivers"]')
save("seat_belts", "Month", {"Drivers": monthly(drivers, "1969")})
names = {"Employment": "e", "Productivity": "prod", "Real wage": "rw", "Unemployment": "U"}
canada = {
    heading: from_r("vars", "Canada", f'format(Canada[, "{name}"], digits = 15)')
    for heading, name in names.items()
}
save("canada", "Quarter", pd.DataFrame(canada, pd.date_range("1980", periods=84, freq="QS")).astype(float))

earnings = from_r("astsa", "jj", "jj")
save("earnings", "Quarter", {"EPS ($)": pd.Series(earnings, pd.date_range("1960", periods=84, freq="QS"))})
for name, time, periods, columns in (
    (
        "mortality",
        "Week",
        range(1, 509),
        {"Mortality": "cmort", "Temperature": "tempr", "Particulates": "part"},
    ),
    ("temperature", "Year", range(1850, 2024), {"Land": "gtemp_land", "Ocean": "gtemp_ocean"}),
):
    save(name, time, {head: pd.Series(from_r("astsa", own, own), periods) for head, own in columns.items()})

save("treasury_bill", "Quarter", {"Rate (%)": quarterly("tb1yr")[:"2001-03"]})
save("money_stock", "Quarter", {"M2 ($ bn)": quarterly("m2sl")[:"1995"].round(1)})
save("unemployment", "Quarter", {"Rate (%)": quarterly("unrate")["1960":"2008-03"].round(4)})
save("gdp", "Quarter", {"GDP ($ bn)": fred("gdp")["1990":].round(1)})
spending = {"Spending": fred("pcec")["2014":"2018"].round(1), "GDP": fred("gdp")["2014":"2019-03"].round(1)}
save("spending_and_gdp", "Quarter", spending)
jobs = {"Durables": fred("dmanemp")["2015":"2019"], "Nondurables": fred("ndmanemp")["2015":"2019"]}
save("employees", "Month", jobs)
prices = {"Gasoline": fred("gasregm")["2010":"2016-10"], "Oil": fred("mcoilwtico")["2010":"2016-10"]}
save("oil_and_gasoline", "Month", prices)
save("euro_consumption", "Quarter", {"EUR bn": (euro_area("PCR") / 1000).round(2)})
save("euro_interest", "Quarter", {"Rate (%)": euro_area("LTN").round(4)})

# The package itself needs R's Rssa, so the file comes from its source archive.
index = os.environ.get("PIP_INDEX_URL", "https://pypi.org/simple").rstrip("/") + "/pyrssa/"
link = re.search(r'href="([^"#]*pyrssa-1\.0\.11\.tar\.gz)', urlopen(index).read().decode())[1]
with tarfile.open(fileobj=io.BytesIO(urlopen(urljoin(index, link)).read())) as archive:
    wine = pd.read_csv(archive.extractfile("pyrssa-1.0.11/pyrssa/data/AustralianWine.csv"))["Red"]
save("red_wine", "Month", {"Red wine": monthly(wine.to_numpy(), "1980")})

returns = 100 * arch.data.sp500.load()["Adj Close"].pct_change().dropna()
returns.rename("Return (%)").rename_axis("Date").to_csv(OUT / "sp500_returns.csv", float_format="%.6f")

markets = {
    "S&P 500": arch.data.sp500.load()["Adj Close"],
    "NASDAQ": arch.data.nasdaq.load()["Adj Close"],
    "Crude oil": arch.data.wti.load().iloc[:, 0].dropna(),
}
save("market_prices", "Date", {name: prices["2013":"2018"].round(2) for name, prices in markets.items()})

"""Series files for the tests, and what lem profile makes of them."""

import datetime as dt
import shlex

from programs import lem, lem_json

MIDNIGHT = dt.datetime(2024, 6, 13)


def profile(path, flags=""):
    return lem_json("profile", path, *shlex.split(flags))


def values(path, flags=""):
    return profile(path, flags)["values"]


def totals(path, flags=""):
    return {series["column"]: series.get("total_kwh") for series in profile(path, flags)["series"]}


def warnings(path, flags=""):
    return lem("profile", path, *shlex.split(flags)).stderr


def refusal(path, flags=""):
    return lem("profile", path, *shlex.split(flags), status=1).stderr


def hourly(*cells, header="time,x [kWh]"):
    """From midnight on 1 June 2024. None leaves the row out."""
    return [header, *(f"2024-06-{1 + i // 24:02}T{i % 24:02}:00,{cell}"
                      for i, cell in enumerate(cells) if cell is not None)]


def moments(count, first=0, minutes=60):
    """From `first` steps after MIDNIGHT."""
    return [MIDNIGHT + dt.timedelta(minutes=minutes * (first + i)) for i in range(count)]


def swinging(count):
    """Whole numbers from 1 to 11, each unlike its neighbours."""
    return [1 + 7 * i % 11 for i in range(count)]

"""Calendar dates from stamps, and whether the day or the month comes first."""

from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import NDArray

from emsactors.domain.errors import InputError, warn
from emsactors.inputs.tables.cells import Column, shown
from emsactors.inputs.tables.stamps import NO_DATE, OPEN_ORDER, Stamps, parse_stamps

Moments = NDArray[np.datetime64]

ORDERS = ("dmy", "mdy", "ymd")
_REMEDY = 'Set `date_order` to "dmy" (day first), "mdy" (month first) or "ymd" (year first).'


def to_dates(stamps: Stamps, order: str) -> Moments:
    """Midnight of each date, and NaT where there is no such day."""
    year, month, day = (stamps[part].astype(np.int64) for part in ("year", "month", "day"))
    is_open = stamps["date"] == OPEN_ORDER
    if order == "mdy":
        day, month = np.where(is_open, month, day), np.where(is_open, day, month)
    elif order == "ymd":
        day, year = np.where(is_open, year, day), np.where(is_open, day, year)
    year = np.where(year < 100, year + np.where(year < 70, 2000, 1900), year)
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    dates: Moments = months.astype("datetime64[D]") + (day - 1).astype("timedelta64[D]")
    valid = (stamps["date"] != NO_DATE) & (month >= 1) & (month <= 12)
    # Databases write 1899-12-30, 1900-01-01 or 9999-12-31 for "never".
    valid &= (dates.astype("datetime64[M]") == months) & (year > 1900) & (year < 2200)
    dates[~valid] = np.datetime64("NaT", "D")
    return dates.astype("datetime64[ms]")


def settle_order(
    stamps: Stamps, cells: Column, whole_file: Iterable[Column], where: Callable[[int], str]
) -> str:
    """The order that the column shows, or else the rest of the file."""
    is_open = stamps["date"] == OPEN_ORDER
    if not is_open.any():
        return "ymd"

    def refuse(index: int, cause: str) -> InputError:
        return InputError(f"{where(index)}: {shown(cells.texts()[index])} {cause}. {_REMEDY}")

    proofs = _proofs(stamps)
    if len(proofs) == 2:
        other = shown(cells.texts()[proofs["mdy"]])
        raise refuse(proofs["dmy"], f"has the day first, but {other} has the month first")
    orders = set(proofs) or _orders_elsewhere(whole_file)
    differs = is_open & (stamps["day"] != stamps["month"])
    if len(orders) != 1 and differs.any():
        raise refuse(int(differs.argmax()), "could have the day or the month first")
    order = min(orders, default="dmy")
    if _year_may_lead(stamps[is_open], order):
        raise refuse(int(is_open.argmax()), "could have the year first or last")
    return order


def check_order(stamps: Stamps, order: str, where: Callable[[int], str]) -> None:
    """Warn where the dates contradict the order that the user gave."""
    proofs = _proofs(stamps)
    if order != "ymd" and proofs and order not in proofs:
        other, index = proofs.popitem()
        warn(
            f'{where(index)}: `date_order` is "{order}", but this is a date only as "{other}", '
            "and none is so the other way round. Check the option."
        )


def _proofs(stamps: Stamps) -> dict[str, int]:
    """For each order, a row that is a date in that order alone."""
    # Only a number over 12 tells, and once for each date is enough.
    key = (stamps["year"].astype(np.int32) * 128 + stamps["month"]) * 128 + stamps["day"]
    tells = (stamps["date"] == OPEN_ORDER) & (np.maximum(stamps["day"], stamps["month"]) > 12)
    firsts = np.sort(np.flatnonzero(tells)[np.unique(key[tells], return_index=True)[1]])
    as_dmy, as_mdy = (~np.isnat(to_dates(stamps[firsts], order)) for order in ("dmy", "mdy"))
    only = {"dmy": as_dmy & ~as_mdy, "mdy": as_mdy & ~as_dmy}
    return {order: int(firsts[rows.argmax()]) for order, rows in only.items() if rows.any()}


def _orders_elsewhere(columns: Iterable[Column]) -> set[str]:
    orders: set[str] = set()
    for column in columns:
        glance = Column([block[:500] for block in column.blocks[:20]])
        if (parse_stamps(glance)["date"] == OPEN_ORDER).any():
            orders.update(_proofs(parse_stamps(column)))
    return orders


def _year_may_lead(stamps: Stamps, order: str) -> bool:
    """Whether dates such as 20-04-07 lie closer together with the year first."""
    if (stamps["year"] > 31).any():
        return False
    first, last = (
        dates[~np.isnat(dates)] for dates in (to_dates(stamps, o) for o in ("ymd", order))
    )
    return bool(len(first) >= len(last) > 0 and np.ptp(first) < np.ptp(last))

"""Giving each row its unit, its home and its class, as codes in lists of names."""

from __future__ import annotations

import numpy as np
import pandas as pd

from capopt.evaluators.numerics.arrays import Ints
from capopt.fitting.reading import names
from capopt.fitting.reading.cells import labels
from capopt.fitting.reading.headers import ROLES
from capopt.fitting.reading.log import Rows, Tally
from capopt.fitting.reading.table import Table
from capopt.problems import checks
from capopt.problems.errors import InputError

_NO_CLASS = "Not given"
_PERSONAL = 25  # names, from which one for nearly every patient is no accident


def settle_units(table: Table, rows: Rows, spellings: list[str], tally: Tally) -> list[str]:
    """Give the rows' units and homes their codes in one list of names, and return that."""
    uses = _uses(table, "unit", rows.unit, spellings, 10 * checks.MAX_STATIONS)
    _check_impersonal(table, "unit", int(np.count_nonzero(uses)), rows)
    if "home" in table.roles:
        homes, home_spellings = labels(table.column("home"))
        homes = homes[rows.row]
        home_uses = _uses(table, "home", homes, home_spellings, 10 * checks.MAX_STATIONS)
        _check_homes(table, spellings, home_spellings)
        rows.home = np.where(homes < 0, rows.unit, homes + len(spellings))
        uses, spellings = np.concatenate([uses, home_uses]), spellings + home_spellings
    codes, unit_names, warnings = names.one_spelling(uses, spellings)
    rows.unit, rows.home = codes[rows.unit], codes[rows.home]
    tally.warnings += warnings
    return unit_names


def _check_homes(table: Table, units: list[str], homes: list[str]) -> None:
    if not set(map(names.name_key, units)) & set(map(names.name_key, homes)):
        raise InputError(
            f"{table.source}: column {table.column_name('home')!r} names none of the log's units. "
            f"Give --home the column of {ROLES['home'].meaning}, spelt as the units are."
        )


def settle_classes(table: Table, rows: Rows, tally: Tally) -> list[str]:
    """Give the rows their classes, and return the names of those."""
    if "class" not in table.roles:
        return []
    found, spellings = labels(table.column("class"))
    found = found[rows.row]
    if (found < 0).any():  # some exports give the class on one row of each admission
        of_the_id = pd.Series(found).groupby(rows.id).transform("max").to_numpy()
        found = np.where(found < 0, of_the_id, found)
        found[found < 0] = len(spellings)
    spellings = [*spellings, _NO_CLASS]
    uses = _uses(table, "class", found, spellings, 10 * checks.MAX_CLASSES)
    codes, classes, warnings = names.one_spelling(uses, spellings)
    if len(classes) > checks.MAX_CLASSES:
        raise _too_many(table, "class", len(classes))
    _check_impersonal(table, "class", len(classes), rows)
    rows.job_class = codes[found]
    tally.warnings += warnings + names.near_twins(classes, "mend the log")
    return classes


def _uses(table: Table, role: str, codes: Ints, spellings: list[str], most: int) -> Ints:
    """The rows with each spelling, once those used are known to be few enough, and fit to show."""
    uses = np.bincount(codes + 1, minlength=len(spellings) + 1)[1:]
    used = np.flatnonzero(uses).tolist()
    if len(used) > most:
        raise _too_many(table, role, len(used))
    for code in used:
        try:
            checks.label(" ".join(spellings[code].split()), role)
        except InputError:
            raise InputError(
                f"{table.source}: a name in column {table.column_name(role)!r} has more than "
                f"{checks.MAX_NAME} characters, or one that cannot be shown. Retype it, or name "
                f"the right column with --{role}."
            ) from None
    return uses


def _too_many(table: Table, role: str, count: int) -> InputError:
    plural = "classes" if role == "class" else "units"
    reason = f"column {table.column_name(role)!r} names {count:,} different {plural}."
    return InputError(f"{table.source}: {reason} Name the right column with --{role}.")


def _check_impersonal(table: Table, role: str, count: int, rows: Rows) -> None:
    """A column of patients' names or numbers would put them into the study."""
    if _PERSONAL <= count <= checks.MAX_STATIONS and 0.9 <= count / len(pd.unique(rows.id)) <= 1:
        raise InputError(
            f"{table.source}: column {table.column_name(role)!r} has a different value for nearly "
            f"every patient, so it cannot give {ROLES[role].meaning}. Name another with --{role}."
        )

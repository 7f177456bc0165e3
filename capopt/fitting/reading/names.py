"""The names of units and classes: spellings that are one name, and names that nearly are."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from itertools import combinations

import numpy as np

from capopt.evaluators.numerics.arrays import Ints
from capopt.files.tables.words import fold, tidy
from capopt.problems.notices import Caution
from capopt.wording import phrases

# Shorter words that differ by a letter are usually meant to: Ward A and B, MICU and NICU.
_SHORTEST_MISSPELT = 5
_SHORTEST_ABBREVIATION = 4
_MOST_COMPARED = 300  # names, since each is compared with every other
_FILLERS = frozenset({"ward", "unit", "the", "dept", "department", "and"})

JOINED = Caution(
    "names-joined",
    "Names that differ only in punctuation or spacing were taken as one: {spellings}. If they "
    "are different, rename them in the log.",
)
NEAR_TWINS = Caution(
    "near-twin-names",
    "Some names are nearly the same, and were kept apart: {pairs}. If they are one, {remedy}.",
    "Some names in the records are nearly the same, and were kept apart: {pairs}.",
)


def name_key(name: str) -> str:
    """What spellings that differ only in letter case, spacing or punctuation have in common.

    >>> name_key("Acute.") == name_key(" a-cute"), name_key("Bay 1.1") == name_key("Bay 11")
    (True, False)
    """
    folded = fold(name)
    spaced = "".join(" " if _is_punctuation(letter) else letter for letter in folded)
    numbers_apart = re.sub(r"(?<=\d) +(?=\d)", ".", spaced)
    return numbers_apart.replace(" ", "") or folded


def _is_punctuation(letter: str) -> bool:
    return unicodedata.category(letter)[0] == "P" or letter in "`´|"


def one_spelling(uses: Ints, names: Sequence[str]) -> tuple[Ints, list[str], list[str]]:
    """Join the spellings of each name under the commonest.

    `uses` counts the rows with each of `names`. Gives each one's new code, the new names, and
    the warnings. The codes have one more entry, so that -1, for an empty cell, stays -1.
    """
    used = sorted(np.flatnonzero(uses).tolist(), key=names.__getitem__)
    spellings: dict[str, Counter[str]] = {}
    for code in used:
        spelling = " ".join(tidy(names[code]).split())
        spellings.setdefault(name_key(spelling), Counter())[spelling] += uses[code]
    position = {key: i for i, key in enumerate(spellings)}
    codes = np.full(len(uses) + 1, -1)
    codes[used] = [position[name_key(names[code])] for code in used]
    commonest = [counts.most_common(1)[0][0] for counts in spellings.values()]
    joined = [
        f"{other!r} as {name!r}"
        for name, counts in zip(commonest, spellings.values(), strict=True)
        for other in counts
        if fold(other) != fold(name)
    ]
    return codes, commonest, [JOINED(spellings=phrases.listed(joined))] if joined else []


def near_twins(names: Sequence[str], remedy: str) -> list[str]:
    """A warning, if some names may be slips for others."""
    if len(names) > _MOST_COMPARED:
        return []
    words = {name: _words(name) for name in names}
    pairs = [f"{a!r} and {b!r}" for a, b in combinations(names, 2) if _alike(words[a], words[b])]
    if not pairs:
        return []
    shown = pairs[:6] + ["and others"] * (len(pairs) > 6)
    return [NEAR_TWINS(pairs="; ".join(shown), remedy=remedy)]


def _words(name: str) -> list[str]:
    """Without accents, leading zeros, or words such as "ward" that tell nothing apart."""
    letters = unicodedata.normalize("NFKD", fold(name))
    plain = "".join(letter for letter in letters if not unicodedata.combining(letter))
    words = [word.lstrip("0") or "0" for word in re.findall(r"\d+|[^\W\d_]+", plain)]
    return [word for word in words if word not in _FILLERS] or words


def _alike(first: list[str], second: list[str]) -> bool:
    numbers = [[word for word in words if word.isdigit()] for words in (first, second)]
    if numbers[0] != numbers[1] or len(first) != len(second):
        return False
    only_first, only_second = Counter(first) - Counter(second), Counter(second) - Counter(first)
    if only_first.total() != 1:
        return not only_first
    shorter, longer = sorted([*only_first, *only_second], key=len)
    if len(longer) < _SHORTEST_MISSPELT or shorter[0] != longer[0]:
        return False
    if len(shorter) >= _SHORTEST_ABBREVIATION and longer.startswith(shorter):
        return True
    # Two words that are one slip apart are the same once each has lost at most one letter.
    return bool(_less_a_letter(shorter) & _less_a_letter(longer))


def _less_a_letter(word: str) -> set[str]:
    return {word[:i] + word[i + 1 :] for i in range(len(word) + 1)}

"""The analyst's sentences in a board's words: no field of a study, and no method by name."""

from __future__ import annotations

import re

from capopt.problems.network import Network

_GLOSSARY = {
    r"max_changes of (\S+) is too few": r"a cap of \1 on beds opened or closed is too low",
    r"max_changes of (\S*\d)": r"the cap of \1 on beds opened or closed",
    r"max_servers of (\S+)": r"the cap of \1 on beds",
    r"max_full of (\S+)": r"the ceiling of \1 on time full",
    r"max_wait of (\S+)": r"the ceiling of \1 on the mean wait",
    r"max_wait and max_full": "the ceilings on waits and time full",
    r"max_wait": "a ceiling on the mean wait",
    r"max_full": "a ceiling on time full",
    r"method '[\w-]+'|(?:the|your) evaluator": "the quick estimate",
    r"server(s?)": r"bed\1",
    r"station(s?)": r"unit\1",
    r"job(s?)": r"patient\1",
    r"buffer(s?)": r"queue\1",
}


def plain(sentence: str, network: Network) -> str:
    """The sentence in the glossary's words. Units' names stay as they are, without quotes."""
    names = {spelling: name for name in network.names for spelling in (name, repr(name))}
    spelt = "|".join(map(re.escape, sorted(names, key=len, reverse=True)))

    def replace(match: re.Match[str]) -> str:
        text = match[0]
        if text in names:
            return names[text]
        term = next(term for term in _GLOSSARY if re.fullmatch(term, text, re.IGNORECASE))
        words = re.sub(term, _GLOSSARY[term], text, flags=re.IGNORECASE)
        return words.capitalize() if text[0].isupper() or match.start() == 0 else words

    return re.sub(rf"(?<!\w)(?:{spelt}|(?i:{'|'.join(_GLOSSARY)}))(?!\w)", replace, sentence)

"""How a message quotes a name, writes a number, and suggests the name that was meant."""

import json
from collections.abc import Iterable, Sequence
from difflib import get_close_matches

LONGEST_QUOTE = 80
LONGEST_LIST = 24


def quoted(text: object) -> str:
    """In quotes, cut short, and with control characters spelled out."""
    shown = str(text)
    if len(shown) > LONGEST_QUOTE:
        shown = shown[:LONGEST_QUOTE] + "..."
    return json.dumps(shown, ensure_ascii=False)


def listed(texts: Sequence[object], most: int = 60) -> str:
    return ", ".join(map(quoted, texts[:most])) + (f" and {len(texts) - most:,} more" if len(texts) > most else "")


def significant(value: float, digits: int) -> str:
    """Rounded to so many digits. A large number is written out: 380, where the format `.2g` gives 3.8e+02."""
    return f"{float(f'{value:.{digits}g}'):,.15g}"


def printable(text: str) -> str:
    """With control characters spelled out, so that a user's text cannot steer a terminal."""
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)


def closest(name: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    folded = {option.casefold(): option for option in known}
    matches = get_close_matches(name.casefold()[:200], folded, n=1, cutoff=cutoff)
    return folded[matches[0]] if matches else None


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence to follow an error: the nearest known name, or else the choices."""
    options = list(known)
    if match := closest(name, options):
        return f"Did you mean {quoted(match)}?"
    if not options:
        return "There are none."
    if len(options) > LONGEST_LIST:
        return f"There are {len(options)}, such as {', '.join(map(quoted, options[:3]))}."
    return f"Choose from {', '.join(options)}."

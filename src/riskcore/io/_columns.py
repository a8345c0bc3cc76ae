"""Choose a column that the user did not name, if only one can be meant."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence

from ._dates import reading
from ._grid import filled, text_of
from ._header import Header, is_year
from ._numbers import is_number
from ._words import IDENTIFIER, TIME, says


def numeric_columns(header: Header) -> list[int]:
    """Those with a fair share of numbers, so that typos cannot hand the choice to another."""
    samples = ((index, header.sample(index)[:40]) for index in range(header.width()))
    return [index for index, cells in samples if 4 * sum(map(is_number, cells)) >= len(cells) > 0]


def _labels_rows(header: Header, index: int, alone: bool) -> bool:
    """Whether the column holds years or serial numbers rather than measurements."""
    name, cells = header.name(index), header.sample(index)[:40]
    years = 4 * sum(map(is_year, cells)) >= 3 * len(cells)
    numbers = [reading(cell).label for cell in cells]
    whole = 4 * sum(isinstance(number, int) for number in numbers) >= 3 * len(cells)
    counting = len(cells) > 1 and any(
        numbers == list(range(first, first + len(cells))) for first in (0, 1)
    )
    if (says(TIME, name) and (years or counting)) or (says(IDENTIFIER, name) and whole):
        return True
    return not alone and (counting or (years and not text_of(name)))


def only_column(
    header: Header,
    words: re.Pattern[str],
    option: str,
    what: str,
    taken: Collection[int] = (),
    unlike: Sequence[re.Pattern[str]] = (),
) -> int:
    """The only column of measurements, or else the only one whose name has one of `words`."""
    numeric = [index for index in numeric_columns(header) if index not in taken]
    named = [
        index
        for index in filled(header.names)
        if index not in taken
        and says(words, header.name(index))
        and not any(says(other, header.name(index)) for other in (*unlike, IDENTIFIER))
    ]
    alone = len(numeric) == 1 and not set(named) - set(numeric)
    measured = [index for index in numeric if not _labels_rows(header, index, alone)]
    # An empty column with the right name is the one meant, and will be refused as empty.
    fitting = [index for index in named if index in measured or not header.sample(index)]
    for found in (fitting, measured):
        if len(found) == 1:
            return found[0]
    if measured:
        hint = "" if header.names else ' If the commas mark decimals, pass decimal=",".'
        raise header.grid.error(
            f"the {what} could be in any of {header.labels(fitting or measured)}; choose one "
            f"with {option}=.{hint if header.grid.delimiter == ',' else ''}"
        )
    present = header.labels(filled(header.names) or range(header.width()))
    raise header.grid.error(f"none of {present} looks like {what}; name one with {option}=.")

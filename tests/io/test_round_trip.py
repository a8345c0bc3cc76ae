"""Random tables, written in random dialects, read back as the same numbers."""

import csv
import datetime
import io
import warnings
from typing import NamedTuple

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from riskcore import InputError, RiskWarning
from riskcore.io import read_histogram, read_loss_ratios, read_losses, read_triangle

TITLES = {"cp1252": "Schäden – Übersicht", "cp932": "自動車保険の実績"}
CURRENCIES = {"cp1252": ["{} €", "£{}"], "cp932": ["{}円"]}
DATES = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%d-%b-%Y", "%Y/%m/%d %H:%M"]


class Dialect(NamedTuple):
    encoding: str  # or "xlsx"
    delimiter: str
    marks: str  # decimal, then thousands
    currency: str
    brackets: bool
    quoting: int
    line_end: str
    title: bool
    margin: int
    empty_row: bool
    total: bool
    case: object

    def amount(self, cents):
        if self.encoding == "xlsx":
            return cents / 100
        marks = {ord("."): self.marks[0], ord(","): self.marks[1:]}
        text = self.currency.format(f"{abs(cents) / 100:,.2f}".translate(marks))
        return text if cents >= 0 else f"({text})" if self.brackets else f"-{text}"

    def write(self, header, rows, total=None):
        rows = [[self.case(name) for name in header], *rows]
        if self.empty_row:
            rows.insert(2, [])
        if self.total and total:
            rows.append([self.case("Total"), *total])
        if self.title:
            rows = [[TITLES.get(self.encoding, "Schäden 実績, 2024")], [], *rows]
        rows = [[""] * self.margin + row for row in rows]
        if self.encoding == "xlsx":
            import openpyxl

            book = openpyxl.Workbook()
            for row in rows:
                book.active.append([None if cell == "" else cell for cell in row])
            book.save(file := io.BytesIO())
            return io.BytesIO(file.getvalue())
        options = {"delimiter": self.delimiter, "lineterminator": self.line_end}
        csv.writer(text := io.StringIO(), quoting=self.quoting, **options).writerows(rows)
        return io.BytesIO(text.getvalue().encode(self.encoding))


@st.composite
def dialects(draw):
    def one_of(*options):
        return draw(st.sampled_from(options))

    encoding = one_of("utf-8", "utf-8-sig", "utf-16", "cp1252", "cp932", "xlsx")
    return Dialect(
        encoding,
        one_of(*",;\t|"),
        one_of(".", ",", ".,", ",.", ", ", ".'"),
        one_of("{}", "${}", "EUR {}", *CURRENCIES.get(encoding, ["{}\u00a0€"])),
        draw(st.booleans()),
        one_of(csv.QUOTE_MINIMAL, csv.QUOTE_ALL),
        one_of("\n", "\r\n", "\r"),
        draw(st.booleans()),
        one_of(0, 1, 3),
        draw(st.booleans()),
        draw(st.booleans()),
        one_of(str, str.upper, str.lower),
    )


generators = st.integers(0, 2**32).map(np.random.default_rng)
many = settings(max_examples=60)


def random_cents(rng, *shape):
    return (10 ** rng.uniform(1, rng.integers(3, 11), shape)).astype(np.int64)


@many
@given(dialects(), generators, st.integers(2, 13), st.sampled_from(["{}", "{} months", "Dev{}"]))
def test_wide_triangle(dialect, rng, size, age):
    cents = random_cents(rng, size, size).cumsum(axis=1)
    past = np.add.outer(range(size), range(size)) < size
    ages = sorted(range(size), key=lambda j: str(12 * j + 12))  # as a pivot on text leaves them
    rows = [
        [2005 + i, *(dialect.amount(int(cents[i, j])) if past[i, j] else "" for j in ages)]
        for i in range(size)
    ]
    total = [dialect.amount(int((cents * past)[:, j].sum())) for j in ages]
    header = ["Accident year", *(age.format(12 * j + 12) for j in ages)]
    triangle = read_triangle(dialect.write(header, rows, total))
    np.testing.assert_array_equal(triangle.values, np.where(past, cents / 100, np.nan))
    assert triangle.origins == tuple(range(2005, 2005 + size))


@many
@given(dialects(), generators, st.integers(2, 5), st.sampled_from(DATES))
def test_payments(dialect, rng, size, date_format):
    def day(year, month):
        date = datetime.date(2015 + year, month, int(rng.integers(13, 28)))
        return date if dialect.encoding == "xlsx" else date.strftime(date_format)

    cells = [(i, j) for i in range(size) for j in range(size - i)] * 2
    cents = (random_cents(rng, len(cells)) * rng.choice([1, 1, -1], len(cells))).tolist()
    expected = np.where(np.add.outer(range(size), range(size)) < size, 0.0, np.nan)
    rows = []
    for (i, j), amount in zip(cells, cents, strict=True):
        expected[i, j] += amount
        rows.append([day(i, int(rng.integers(1, 12))), day(i + j, 12), dialect.amount(amount)])
    header, total = ["Accident date", "Payment date", "Paid"], ["", dialect.amount(sum(cents))]
    triangle = read_triangle(dialect.write(header, rows, total), cumulative=False)
    np.testing.assert_array_equal(np.round(100 * triangle.values), expected.cumsum(axis=1))


@many
@given(dialects(), generators, st.integers(2, 300))
def test_losses(dialect, rng, size):
    cents = (random_cents(rng, size) * rng.choice([1, 1, 1, -1], size)).tolist()
    rows = [[f"C-{row}", 2020, dialect.amount(amount)] for row, amount in enumerate(cents)]
    file = dialect.write(["Claim", "Year", "Net"], rows, ["", dialect.amount(sum(cents))])
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*the sum of the rows", RiskWarning)  # by chance
        assert read_losses(file).tolist() == [amount / 100 for amount in cents]


@many
@given(dialects(), generators, st.integers(2, 12), st.booleans())
def test_histogram(dialect, rng, size, in_one_column):
    edges = (200 * random_cents(rng, size + 1).cumsum()).tolist()
    counts, cells = rng.integers(1, 999, size).tolist(), [dialect.amount(edge) for edge in edges]
    rows = [list(row) for row in zip(cells, cells[1:], counts, strict=False)]
    if in_one_column:
        rows = [[f"{low} - {high}", count] for low, high, count in rows]
        file = dialect.write(["Size", "Claims"], rows, [sum(counts)])
    else:
        file = dialect.write(["From", "To", "Count"], rows, ["", sum(counts)])
    grouped = read_histogram(file)
    assert (grouped.edges.tolist(), grouped.counts.tolist()) == ([e / 100 for e in edges], counts)


@many
@given(dialects(), generators, st.integers(2, 20))
def test_loss_ratios(dialect, rng, size):
    points = rng.integers(1, 30_000, size).tolist()
    percent = dialect._replace(currency="{}%")
    cells = [n / 10_000 if dialect.encoding == "xlsx" else percent.amount(n) for n in points]
    rows = [[2000 + row, cell] for row, cell in enumerate(cells)]
    file = dialect.write(["Year", "Loss ratio"], rows, cells[:1])
    assert read_loss_ratios(file).tolist() == [n / 10_000 for n in points]


CELLS = [
    "", "", "1", "2", "12", "24", "2021", "2022", "1.5", '"1,234"', "-", "NA", "0", "-3", "1e308",
    "5%", "origin", "age", "loss", "count", "from", "to", "Total", "0-25", "25+", "2021Q3", "x",
    "1/2/2021", "2021-12-31", "dev 1", "Source: a b", "(EUR)", " ",
]  # fmt: skip


@settings(max_examples=150)
@given(generators)
def test_any_table_is_read_or_refused_with_a_message(rng):
    pool = rng.choice(CELLS, rng.integers(2, 12))
    table = rng.choice(pool, rng.integers(1, 6, 2))
    table[0] = rng.choice(CELLS, table.shape[1])
    text = "\n".join(",".join(row).rstrip(rng.choice([",", "\n"])) for row in table)
    for read in (read_triangle, read_losses, read_histogram, read_loss_ratios):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RiskWarning)
            try:
                result = read(io.StringIO(text))
            except InputError:
                continue
        numbers = getattr(result, "values", getattr(result, "edges", result))
        assert np.isfinite(numbers).any()
        assert read is read_triangle or np.isfinite(numbers).all()

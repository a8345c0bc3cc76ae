from io import StringIO

import pytest

from riskcore import InputError
from riskcore.io import read_losses


def read(*cells, delimiter=";", **options):
    rows = [f'{chr(97 + row % 26)}{delimiter}"{cell}"' for row, cell in enumerate(cells)]
    return read_losses(StringIO("\n".join([f"name{delimiter}loss", *rows])), **options).tolist()


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("1234.5", 1234.5), ("1234,5", 1234.5), ("1,234.5", 1234.5), ("1.234,5", 1234.5),
        ("1,234,567", 1234567), ("1.234.567", 1234567), ("12,34,567.5", 1234567.5),
        ("1 234,567", 1234.567), ("1\u00a0234", 1234), ("1\u202f234,5", 1234.5),
        ("1'234.5", 1234.5),
        ("1’234", 1234), ("0,123", 0.123), ("0.123", 0.123), ("1234,567", 1234.567), (".5", 0.5),
        ("5.", 5), ("+5", 5), ("-5", -5), ("−5", -5), ("5-", -5), ("(123)", -123), ("▲123", -123),
        ("($1,234.50)", -1234.5), ("$(12)", -12), ("-$12", -12), ("$ -12", -12), ("$1,234", 1234),
        ("1.234 €", 1234), ("EUR 12,5", 12.5), ("12.5 usd", 12.5), ("Fr. 12.50", 12.5),
        ("12,5 kr.", 12.5), ("1,234円", 1234), ("\\1,234", 1234), ("￥１，２３４", 1234),
        ("（１２）", -12), ("1.250,-", 1250), ("12.5%", 0.125), ("1,234 %", 0.01234),
        ("(5%)", -0.05), ("1e3", 1000), ("1,5E+03", 1500), ("1.234e-2", 0.01234), ("  7  ", 7),
        ("0.1234567890123456789", 0.1234567890123456789), ("5e-324", 5e-324),
    ],
)  # fmt: skip
def test_spellings(cell, value):
    assert read(cell, "3") == [value, 3]
    # An empty cell makes the reader convert cell by cell, instead of all at once.
    assert read("3", cell, "", skip_missing=True) == [3, value]


@pytest.mark.parametrize(
    "cell",
    [
        "12O5", "1.2k", "1,23,4", "1.234.56", "12 34", "1,234 567.5", "--5", "(5", "-(5)", "5%%",
        "$5€", "1_000", "0x10", "10²", "½", "inf", "#DIV/0!", "TRUE", "2021-03-04", "1-2", "<5",
        "about 5", "1e", "9" * 500,
    ],
)  # fmt: skip
@pytest.mark.parametrize("row", [0, 2, 5])
def test_what_is_not_a_number_is_refused_in_any_row(cell, row):
    cells = ["1.5", "7", "2", "40", "11"]
    cells.insert(row, cell)
    with pytest.raises(InputError, match=f"line {row + 2}, column B .* not a number") as error:
        read(*cells)
    assert cell[:50] in str(error.value)


def test_overflow_is_refused():
    with pytest.raises(InputError, match="line 3.*'1e999'; it must be finite"):
        read("1", "1e999")


@pytest.mark.parametrize("mark", ".,")
def test_three_digits_after_the_mark_could_be_either(mark):
    cells = f"1{mark}234", "950", f"12{mark}500"
    with pytest.raises(InputError, match='line 2.*decimal="[.,]" for decimals'):
        read(*cells)
    assert read(*cells, decimal=mark) == [1.234, 950, 12.5]
    assert read(*cells, decimal=".,".replace(mark, "")) == [1234, 950, 12500]


def test_one_clear_cell_settles_the_mark_however_late():
    assert read(*["1,234"] * 20_000, "1.234,5", "2,5")[-3:] == [1.234, 1234.5, 2.5]
    assert read("1,234", "2.5") == [1234, 2.5]


def test_commas_between_cells_imply_a_decimal_point():
    assert read("1,234", "5", delimiter=",") == [1234, 5]
    assert read("1.234", "5", delimiter=",") == [1.234, 5]
    with pytest.raises(InputError, match="decimal="):
        read_losses(StringIO('share,loss\n"0,5","1,234"\n"0,25","2,345"'))


@pytest.mark.parametrize(("mark", "delimiter"), [(",", ","), (",", "\t"), (".", ";")])
def test_a_lost_digit_does_not_turn_thousands_into_decimals(mark, delimiter):
    cells = [f"{n}{mark}210" for n in range(1, 7)] + [f"3{mark}45"]
    with pytest.raises(InputError, match="line 8.*in most cells it could mark thousands"):
        read(*cells, delimiter=delimiter)


def test_conflicts_name_both_cells():
    with pytest.raises(InputError, match="line 2.*'1.5', with a decimal point.*line 3.*'2,5'"):
        read("1.5", "2,5")
    with pytest.raises(InputError, match="line 3.*'2,5', which is not a number with decimal"):
        read("1", "2,5", decimal=".")
    with pytest.raises(InputError, match="line 2.*line 4.*one currency"):
        read("$5", "USD 6", "€7")

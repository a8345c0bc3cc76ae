"""The commands' flags and help. An unset flag is None, and leaves the library's default."""

from __future__ import annotations

import argparse
import re
import sys
from typing import Any, NoReturn

from .._tables import printable
from .._version import __version__

_GRAINS = ("year", "half-year", "quarter", "month")
_VIEWS = ("reserve", "next-period", "cash-flows", "one-year", "residuals", "triangle")


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(
            allow_abbrev=False, formatter_class=argparse.RawDescriptionHelpFormatter, **options
        )
        # Before Python 3.14, argparse takes -1e-4 and -5% for flags.
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def error(self, message: str) -> NoReturn:
        print(f"riskcore: error: {printable(message)}. See {self.prog} --help.", file=sys.stderr)
        raise SystemExit(2)


def number(text: str) -> float:
    try:
        return float(text[:-1] + "e-2" if text.endswith("%") else text)
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a number such as 0.25, 25%, 1e6 or 1_000_000"
        ) from None


def _number_or_word(text: str) -> float | str:
    return text if text[:1].isalpha() else number(text)


def _lines(text: str) -> tuple[int, int | None]:
    if not (match := re.fullmatch(r"([0-9]{1,12})[-:]([0-9]{0,12})", text)):
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a range such as 4-14, or 4- for the rest"
        )
    return int(match[1]), int(match[2]) if match[2] else None


def _delimiter(text: str) -> str:
    return {"tab": "\t", r"\t": "\t", "space": " "}.get(text.lower(), text)


class _Group:
    """A titled group of flags, each declared in one line."""

    def __init__(self, parser: argparse.ArgumentParser, title: str) -> None:
        self.group = parser.add_argument_group(title)

    def text(self, flag: str, value: str, about: str, **options: Any) -> None:
        self.group.add_argument(flag, metavar=value, help=about, **options)

    def number(self, flag: str, value: str, about: str, **options: Any) -> None:
        self.text(flag, value, about, type=number, **options)

    def numbers(self, flag: str, value: str, about: str) -> None:
        self.number(flag, value, about, nargs="+", action="extend")

    def choice(self, flag: str, choices: tuple[str, ...], about: str, **options: Any) -> None:
        self.group.add_argument(flag, choices=choices, help=about, **options)

    def switch(self, flag: str, about: str, const: bool = True, **options: Any) -> None:
        self.group.add_argument(flag, action="store_const", const=const, help=about, **options)


def _command(commands: Any, name: str, about: str, *examples: str) -> argparse.ArgumentParser:
    shown = "".join(f"\n  riskcore {name} {example}".rstrip() for example in examples)
    description = f"{about[0].upper()}{about[1:]}."
    parser: argparse.ArgumentParser = commands.add_parser(
        name, help=about, description=description, epilog=f"examples:{shown}"
    )
    return parser


def _file(parser: argparse.ArgumentParser, holds: str) -> _Group:
    about = f"{holds}: CSV, TSV, a workbook or Parquet; - reads standard input"
    parser.add_argument("file", metavar="FILE", help=about)
    parser.usage = "%(prog)s FILE [options]"
    return _Group(parser, "columns, by name or by letter")


def _format(parser: argparse.ArgumentParser) -> _Group:
    group = _Group(parser, "reading the file, where it cannot be told from the file itself")
    group.text("--sheet", "NAME", "the sheet of a workbook")
    group.text("--lines", "FIRST-LAST", "read only these lines, header included", type=_lines)
    group.text("--encoding", "NAME", "such as cp1250")
    group.text("--delimiter", "CHAR", "one character, tab or space", type=_delimiter)
    group.text("--decimal", "MARK", "the decimal mark: . or ,")
    return group


def _date_order(group: _Group) -> None:
    group.switch("--day-first", "01/02/2024 is in February", dest="dayfirst")
    group.switch("--month-first", "01/02/2024 is in January", False, dest="dayfirst")


def _output(parser: argparse.ArgumentParser, *, plot: bool = True) -> None:
    group = _Group(parser, "output")
    either = group.group.add_mutually_exclusive_group()
    either.add_argument("--json", action="store_true", help="print the whole result as JSON")
    either.add_argument("--csv", action="store_true", help="print the main table as CSV")
    if plot:
        group.text("--plot", "FILE", "also draw it, as .png, .svg or .pdf")


def _simulation(group: _Group) -> None:
    group.text("--seed", "N", "of the random draws (default 0)", type=int, default=0)
    group.text("--workers", "N", "threads; -1 is all. The result is the same", type=int)


def _loss_column(group: _Group, what: str) -> None:
    group.text("--column", "NAME", f"the {what}")
    group.switch("--skip-missing", "leave out rows with no number")


def _reserve(commands: Any) -> None:
    parser = _command(
        commands,
        "reserve",
        "chain-ladder reserves with Mack's standard errors",
        "paid.xlsx",
        "paid.csv --tail exponential --show cash-flows --plot flows.png",
        "rows.csv --origin Loss --development Paid --value Net --incremental",
    )
    group = _file(parser, "a wide triangle, or one row per cell or payment")
    group.text("--origin", "NAME", "the origins: years, periods or dates")
    group.text("--development", "NAME", "the ages, periods or dates of a long table")
    group.text("--value", "NAME", "the amounts of a long table")
    group.text("--by", "NAME", "the segments; may be repeated", action="append")
    group = _Group(parser, "the triangle")
    group.switch("--incremental", "the amounts are payments", False, dest="cumulative")
    group.choice("--grain", _GRAINS, "the length of a period")
    group.choice("--development-grain", _GRAINS, "that of the ages, if shorter than --grain")
    group.text("--year-end", "MONTH", "the last month of the fiscal year, 1 to 12", type=int)
    group.text("--valuation", "DATE", "where the data ends, such as 2024-06-30 or 2024Q2")
    group.choice("--development-kind", ("age", "calendar"), "what --development counts")
    group = _Group(parser, "the model")
    group.number("--variance-power", "A", "1 weights by volume (default), 2 averages the ratios")
    group.text("--last-sigma", "RULE", "mack, log-linear or a number", type=_number_or_word)
    group.number("--diagonals", "N", "use only the latest N diagonals")
    group.text("--tail", "TAIL", "a factor, exponential or inverse-power", type=_number_or_word)
    group.number("--tail-se", "SE", "the tail factor's standard error")
    group.number("--tail-sigma", "SIGMA", "the tail's sigma")
    group.text("--show", "VIEW", f"{', '.join(_VIEWS)} (default reserve)", choices=_VIEWS)
    group.number("--bootstrap", "DRAWS", "the over-dispersed Poisson bootstrap instead of Mack")
    _simulation(group)
    _date_order(_format(parser))
    _output(parser)


def _premium(commands: Any) -> None:
    parser = _command(
        commands,
        "premium",
        "Esscher and Wang prices, with error bars",
        "claims.csv",
        "claims.csv --column Paid --wang 0.1 0.25 --attachment 1e6 --limit 4e6",
    )
    group = _file(parser, "losses, or counts of losses by band")
    _loss_column(group, "losses")
    group.text("--weights", "NAME", "the weights of the losses, or the counts of the bands")
    group.number("--last-edge", "X", "where an open last band ends")
    group = _Group(parser, "the prices")
    group.numbers("--esscher", "H", "values of h, per unit of money")
    group.numbers("--wang", "H", "values of h; with neither flag, three usual ones of each")
    group.number("--attachment", "X", "price the layer above this")
    group.number("--limit", "X", "the width of the layer")
    group.number("--level", "P", "of the intervals (default 0.95)")
    group.choice("--weighting", ("counts", "importance"), "what weights are, for error bars")
    group.number("--resamples", "N", "bootstrap intervals instead of the delta method")
    _simulation(group)
    _format(parser)
    _output(parser)


def _capital(commands: Any) -> None:
    parser = _command(
        commands,
        "capital",
        "VaR and TVaR with parameter risk and model risk",
        "ratios.csv --cap 3",
        "years.xlsx --column Losses --premium Earned --var-level 99.5% --cap 300%",
    )
    group = _file(parser, "loss ratios, one for each year")
    _loss_column(group, "loss ratios, or with --premium the losses")
    group.text("--premium", "NAME", "premiums to divide by")
    group = _Group(parser, "the model")
    about = "of normal, lognormal, gamma and poisson (default the first two)"
    group.text("--families", "NAME", about, nargs="+", action="extend")
    group.choice("--prior", ("jeffreys", "flat"), "default jeffreys")
    group.number("--var-level", "P", "default 0.99")
    group.number("--tvar-level", "P", "default 0.95")
    group.number("--cap", "X", "the largest possible ratio; most means are infinite without one")
    group.choice("--split", ("var", "tvar"), "the measure that defines capital (default var)")
    group = _format(parser)
    group.switch("--percent", "52.8 means 52.8%%")
    group.switch("--no-percent", "take the numbers as they stand", False, dest="percent")
    _output(parser)


def _ruin(commands: Any) -> None:
    parser = _command(
        commands,
        "ruin",
        "the probability of ruin, estimated from observed claims",
        "claims.csv --period 10 --loading 20%",
        "claims.csv --period 10 --premium-rate 3e5 --horizon 5 --probability 0.5% --level 0.9",
    )
    _loss_column(_file(parser, "every claim of the period"), "claim sizes")
    parser.usage = "%(prog)s FILE --period T (--premium-rate C | --loading L) [options]"
    group = _Group(parser, "the process")
    group.number("--period", "T", "how long the claims were observed, say in years", required=True)
    either = group.group.add_mutually_exclusive_group(required=True)
    either.add_argument("--premium-rate", metavar="C", type=number, help="income per unit of time")
    either.add_argument("--loading", metavar="L", type=number, help="or its margin over the claims")
    group.number("--sigma", "S", "the volatility of the surplus apart from claims")
    group = _Group(parser, "the curve")
    group.numbers("--capital", "U", "initial capitals (default a round grid)")
    group.numbers("--probability", "P", "or the capitals that give these probabilities")
    group.number("--horizon", "T", "count only ruin by this time")
    group.number("--level", "P", "add a bootstrap band, such as 0.95")
    group.number("--resamples", "N", "for the band (default 999)")
    _simulation(group)
    _format(parser)
    _output(parser)


def _demo(commands: Any) -> None:
    parser = _command(commands, "demo", "the four fields on published data", "", "--plot")
    about = "also draw the overview figure (default overview.png)"
    parser.add_argument("--plot", metavar="FILE", nargs="?", const="overview.png", help=about)


def _check(commands: Any) -> None:
    parser = _command(
        commands,
        "check",
        "compare the kernels with the reference and the published tables",
        "",
        "--triangle paid.xlsx --losses claims.csv --json",
    )
    group = _Group(parser, "compare on your own data instead")
    group.text("--losses", "FILE", "for Esscher and Wang prices")
    group.text("--triangle", "FILE", "for Mack's model")
    group.text("--loss-ratios", "FILE", "for the predictive distributions")
    group.text("--claim-sizes", "FILE", "for the ruin estimates")
    group.text("--column", "NAME", "of the losses, loss ratios or claim sizes")
    group.switch("--incremental", "the triangle holds payments", False, dest="cumulative")
    _date_order(_format(parser))
    _output(parser, plot=False)


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="riskcore",
        description="Non-life insurance risk, from your file to an answer.",
        epilog="examples:\n  riskcore demo\n  riskcore reserve paid.xlsx\n  riskcore ruin --help",
    )
    parser.add_argument("--version", action="version", version=f"riskcore {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", title="commands")
    for add in (_reserve, _premium, _capital, _ruin, _demo, _check):
        add(commands)
    return parser

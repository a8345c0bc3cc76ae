"""Losses and loss ratios: finding the header, the column and the end of the table."""

from io import StringIO

import pytest

from riskcore import InputError, RiskWarning
from riskcore.io import read_loss_ratios, read_losses


def losses(text, **options):
    return read_losses(StringIO(text), **options).tolist()


def ratios(text, **options):
    return read_loss_ratios(StringIO(text), **options).tolist()


@pytest.mark.parametrize(
    "text",
    [
        "1200.5\n80\n3",
        "1200.5,80,3",
        "1200,5\n80\n3",
        "x\n1200,5\n80,0\n3,0",
        "Loss, EUR\n1200,5\n80,0\n3,0",
        "loss\n1,200.5\n80\n3",
        "Motor claims\nLoss\n1200.5\n80\n3",
        "Hurricane losses, 1949 to 1980\n\nx\n1200.5\n80\n3",
        "loss\n(EUR)\n1200.5\n80\n3\n\nSource: our books",
        ",x\n0,1200.5\n1,80\n2,3",
        "2021,1200.5\n2022,80\n2023,3",
        "a,1200.5\nb,80\nc,3",
        "Claim,Net\n1001,1200.5\n1002,80\n1003,3",
        "Paid to date,Claim number\n1200.5,7\n80,9\n3,44",
        "Claims,Loss\n4,1200.5\n2,80\n9,3",
        "Policy no,Loss date,Net\n77,20210314,1200.5\n12,20210801,80\n95,20230105,3",
        "Loss year,Deductible,ClaimAmount\n2021,50,1200.5\n2021,20,80\n2022,50,3",
        "Ref,Net\n1-1043,1200.5\n2-1044,80\n3-1045,3",
        "Age band,Loss\n18-25,1200.5\n26-40,80\n41-65,3",
        "Report,Claims\nExported,2024-01-05\nRows,3\n\nyear,loss\n2021,1200.5\n2022,80\n2023,3",
        ",,\n,Title,\n,,\n,Year,Loss\n,2021,1200.5\n,,\n,2022,80\n,2023,3\n,Total,1283.5\n,Mean,428",
        "Loss,Date,Name\n1200.5,2021-01-05,a\n80,2021-02-05,b\n3,2021-03-05,c\n1283.5,,TOTAL",
        "Type,Date,Loss\nTotal loss,2021-01-05,1200.5\nTotal,2021-02-05,80\nTotal,2021-03-05,3",
        "From,Loss\nSource A,1200.5\nNote B,80\n*C,3\n* estimated, before recoveries, and gross",
        'Text,Loss\n"two\nlines; a, b",1200.5\nx;y,80\nz|z,3',
        "sep=;\nyear;loss\n2021;1200,5\n2022;80\n2023;3\n;\n\x1a",
        "year|loss\r2021|1200.5\r2022|80\r2023|3\r",
        "番号,損害額\n1,1200.5\n2,80\n3,3\n合計,1283.5",
    ],
)
def test_layouts(text):
    assert losses(text) == [1200.5, 80, 3]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("\n \n", "no cells"),
        ("Claim,Net\n1001,1200.5\n1007,80\n1020,3", "'Claim', 'Net'; choose one"),
        ("id,loss\na,80\nb,unknown,see note\nc,3", "line 3"),
        ("a,80\nb,no claim\nc,3", "line 2.*'no claim'"),
        ("loss\n", "no rows of numbers"),
        ("12O5\n80\n3", "line 1, column A is '12O5'"),
        ("loss\nunknown\n80\n3", "line 2.*'unknown'"),
        ("loss\nsee claim file\n80\n3", "line 2.*'see claim file'"),
        ("Größe\nfehlt\n80\n3", "line 2.*'fehlt'"),
        ("80\n3\nunknown\n5\n6", "line 3.*'unknown'"),
        ("loss\n80\n3\nunknown", "line 4.*'unknown'"),
        ("loss\n80\n3\n\n12O5", "line 5.*'12O5'"),
        ("a,80\nb,unknown\nc,3\nd,5", "line 2.*'unknown'"),
        ("id,loss\na,80\nb,3\nc,", "line 4.*is empty.*skip_missing=True"),
        ("id,loss\na,80\nb\nc,3", "line 3.*is empty"),
        ("id,loss\na,80\nb,-\nc,3", "line 3.*'-'"),
        ('id,loss\n"a\nb",80\nc,x1y\nd,3', "line 4.*'x1y'"),
        ("id,loss\na,80\nb,1,200\nc,3", "line 3 has 3 cells"),
        ('id,loss\na,80\n"b,5\nc,3', "line 3 cannot be split"),
        ("gross,net\n80,70\n3,2", "'gross', 'net'; choose one with column="),
        ("1,5\n7,25\n3,5", 'column=.*decimal=","'),
        ("loss\n1,234\n2,345", "decimal="),
        ("year,loss\n2021,\n2023,", "line 2.*is empty"),
        ("year\n2021\n2023", "looks like losses"),
        ("Deductible,Loss\n50,1.2k\n20,3k", "'1.2k'"),
        ("Band,Claims\n0-25,30\n25-50,31", "read_histogram"),
        ("<html><table><tr><td>1", "not a table of text"),
        ('{"loss": [1, 2, 3]}', "not a table of text"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(InputError, match=message):
        losses(text)


@pytest.mark.parametrize(
    ("text", "values", "message"),
    [
        ("loss\n7\n\n8\n9", [7, 8, 9], "line 3 has no value"),
        ("loss\n7\n80\n9\n96", [7, 80, 9, 96], "line 5.*sum of the rows above"),
        ("loss\n96\n7\n80\n9", [96, 7, 80, 9], "line 2.*sum of the rows below"),
        ("n,loss\na,7\nb,80\nTotal,900", [7, 80], "line 4.*add up to 87"),
        ("n,loss\na,7\nb,80\nSubtotal,87\nc,5", [7, 80, 5], "line 4 is labelled as a total"),
        ("n,loss\na,7\nb,80\nAcme Holding Ltd,", [7, 80], "line 4.*left out as a note"),
        ("loss,weight\n7,0.5\n80,0.2", [7, 80], "'weight' is not used"),
    ],
)
def test_nothing_is_dropped_or_doubtful_in_silence(text, values, message):
    with pytest.warns(RiskWarning, match=message):
        assert losses(text) == values


def test_named_columns():
    text = "Net\n\nGross,Net  Loss,Gross\n80,70,1\n3,NA,2\n9,4,3"
    assert losses(text, column="NET_LOSS", skip_missing=True) == [70, 4]
    assert losses(text, column="C") == [1, 2, 3]
    assert losses("1,5\n7,25", decimal=",") == [1.5, 7.25]
    assert losses("a  b\n1  5\n7 25", delimiter=" ", column="b") == [5, 25]
    assert losses("x\n1\n2\ny\n5\n6\nz", lines=(4, 6)) == [5, 6]
    with pytest.raises(InputError, match="columns A and C are both named"):
        losses(text, column="gross")
    with pytest.raises(InputError, match="no column is named 'paid'.*'Gross', 'Net  Loss'"):
        losses(text, column="paid")


def test_amounts_may_look_like_years_or_row_numbers():
    assert losses("id,loss\n1,1\n2,2\n3,3") == [1, 2, 3]
    assert ratios("Year,Premium,Losses,LR\n2020,2010,1990,0.99\n2021,2000,1000,0.5") == [0.99, 0.5]


def test_weights():
    text = "Event ID,Rate,Loss\n17,0.01,900\n23,,50\n40,0.03,100"
    sample = read_losses(StringIO(text), weights="rate", skip_missing=True)
    assert sample.mean() == pytest.approx(300)
    with pytest.raises(InputError, match="line 4.*negative"):
        read_losses(StringIO(text.replace("0.03", "-0.03")), weights="rate")


@pytest.mark.parametrize(
    "text",
    [
        "0.528\n1.043\n0.6",
        "52.8%\n104.3%\n60%",
        "year;x\n2021;52,8 %\n2022;1,043\n2023;60 %",
        "Year,Premium,Losses,Loss ratio\n2021,1000,528,0.528\n2022,1000,1043,1.043\n2023,10,6,0.6",
        "Year,LR (%)\n2021,52.8\n2022,104.3\n2023,60\nAverage,72.4",
        "Year,Ratio\n,%\n2021,52.8\n2022,104.3\n2023,60",
        "Motor\nYear,2021,2022,2023,Total\nPremium,5,6,7,18\nLoss ratio,52.8%,104.3%,60%,70%",
        "Details,Values\nYear,Loss ratio\n2021,0.528\n2022,1.043\n2023,0.6",
        "2021,2022,2023\n0.528,1.043,0.6",
        "年度,損害率\n令和3年度,52.8％\n令和4年度,104.3％\n令和5年度,60％",
    ],
)
def test_ratios(text):
    assert ratios(text) == pytest.approx([0.528, 1.043, 0.6], rel=1e-15)


def test_a_ratio_is_never_in_the_thousands():
    assert ratios("lr\n1,052\n1,103") == ratios("lr\n1.052\n1.103") == [1.052, 1.103]


def test_ratios_from_losses_and_premiums():
    down = 'Year,Earned,Losses\n2021,"2,000",500\n2022,400,300\n2023,10,1'
    along = "Year,2021,2022,2023\nEarned,2000,400,10\nLosses,500,300,1"
    assert ratios(down, premium="earned") == [0.25, 0.75, 0.1]
    assert ratios(along, column="losses", premium="earned") == [0.25, 0.75, 0.1]
    with pytest.raises(InputError, match="line 3.*premium must be positive"):
        ratios(down.replace("400", "0"), premium="earned")
    with pytest.raises(InputError, match="'Earned', 'Losses' as column="):
        ratios(along)
    with pytest.raises(InputError, match="'Earned', 'Losses'; choose one"):
        ratios(down)


def test_percentages_with_no_sign():
    with pytest.warns(RiskWarning, match="percent=True"):
        assert ratios("lr\n50\n75") == [50, 75]
    with pytest.warns(RiskWarning, match="header says"):
        assert ratios("lr %\n0.5\n0.75") == [0.5, 0.75]
    assert ratios("lr\n50\n75%", percent=True) == [0.5, 0.75]
    assert ratios("lr %\n50\n75", percent=False) == [50, 75]
    with pytest.raises(InputError, match="line 2.*other cells have a percent sign"):
        ratios("lr\n50\n75%")

from io import StringIO

import pytest

from riskcore import InputError, RiskWarning
from riskcore.io import read_histogram


def read(text, **options):
    grouped = read_histogram(StringIO(text), **options)
    return grouped.edges.tolist(), grouped.counts.tolist()


@pytest.mark.parametrize(
    "text",
    [
        "lower,upper,count\n0,25,30\n25,1000,0\n1000,2500,7",
        "0,25,30\n25,1000,0\n1000,2500,7",
        "Count,To,From,Mean\n7,2500,1000,1600\n30,25,0,12",
        "a,b,c\n0,25,30\n25,1000,-\n1000,2500,7\nTotal,,37",
        "Size,Claims\n0-25,30\n25 - 1000,0\n1000–2500,7\n2500+,0",
        'Size,n\n"(0, 25]",30\n"(25, 1,000]",0\n"(1,000, 2,500]",7',
        'Size,n\n"(0,25]",30\n"(25,1000]",0\n"(1000,2500]",7\n"(2500,Inf]",0',
        'Size,Number\nunder $25,30\n"$25 to $1,000",0\n"$1,000 to $2,500",7',
        "Klasse;Anzahl\nbis 25 €;30\n25 € bis 1.000 €;0\n1.000 € bis 2.500 €;7",
        "損害額,件数\n25未満,30\n25以上1000未満,0\n1000～2500,7",
        "Up to,No. of claims\n25,30\n1000,0\n2500,7",
        "Up to,Count\n25,30\n1000,0\n2500,7",
        "Upper,Count\n0,\n25,30\n1000,0\n2500,7",
        "From,Count\n0,30\n25,0\n1000,7\n2500,",
        "Edge,Count\n0,30\n25,0\n1000,7\n2500,",
        "Edge,Count\n0,\n25,30\n1000,0\n2500,7",
    ],
)
def test_layouts(text):
    assert read(text) == ([0, 25, 1000, 2500], [30, 0, 7])


def test_named_columns_and_negative_edges():
    assert read("x,y,z\n3,0,-5\n4,2,0", lower="Z", upper="y", count="x") == ([-5, 0, 2], [3, 4])
    assert read("b,x,y\n-5--1,1,3\n-1-2,1,4", band="b", count="y") == ([-5, -1, 2], [3, 4])


@pytest.mark.parametrize(
    "text",
    [
        "Size,n\n0-25,3\n25+,1",
        "Size,n\n0-25,3\nover 25,1",
        "From,To,n\n0,25,3\n25,,1",
        "From,To,n\n0,25,3\n25,inf,1",
        "From,n\n0,3\n25,1",
    ],
)
def test_open_last_band(text):
    with pytest.raises(InputError, match="line 3.*last_edge="):
        read(text)
    assert read(text, last_edge=100) == ([0, 25, 100], [3, 1])


@pytest.mark.parametrize(("bands", "edges"), [("0-99 100-199", 199), ("0-100 101-200", 200)])
def test_bands_of_whole_numbers_meet_at_the_round_one(bands, edges):
    with pytest.warns(RiskWarning, match="first two at 100"):
        assert read("Size,n\n{},3\n{},1".format(*bands.split())) == ([0, 100, edges], [3, 1])


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("Size,n\n0-25,3\n20-50,1", {}, "line 3.*overlaps"),
        ("Size,n\n0-25,3\n50-25,1", {}, "line 3.*end above its start"),
        ("Size,n\n0-25,3\n25-50,1\nlarge,2", {}, "line 4.*'large'"),
        ("Size,n\n0-25,3\n25-50,", {}, "line 3.*give the count"),
        ("Size,n\n0-25,3\n25-50,-1", {}, "line 3.*negative"),
        ("Band,Claims\n0-25,see claim file\n25-50,1\n50-90,1", {}, "line 2.*not a number"),
        ("Size,n\n0-25,0\n25-50,0", {}, "every count is 0"),
        ("Size,n\n0-25,3\n25-50,1", {"last_edge": 90}, "leave out last_edge"),
        ("Size,n\n0-25,3\n25+,1", {"last_edge": 20}, "end above its start"),
        ("Size,x,y\n0-25,3,1\n25-50,1,2", {}, "'x', 'y'; choose one with count="),
        ("Size,n\n25,3\n50,1", {}, "lower= and upper="),
        ("From,To,n\n0,,3\n25,50,1", {}, "line 2.*both ends"),
    ],
)
def test_refusals(text, options, message):
    with pytest.raises(InputError, match=message):
        read(text, **options)

"""examples/service.py, behind a real server on loopback."""

import json
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import httpx
import numpy as np
import pytest

import riskcore as rc
from riskcore import datasets, premium

EXAMPLES = Path(__file__).parents[2] / "examples"
CLAIMS = np.random.default_rng(1).gamma(2, 50, 500).tolist()
PRICE = {"losses": CLAIMS, "principle": "wang", "h": 0.2}


@pytest.fixture(scope="module")
def post():
    command = [sys.executable, "-m", "uvicorn", "--app-dir", str(EXAMPLES), "service:app"]
    command += ["--host", "127.0.0.1", "--port", "0", "--no-access-log"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as server:
        try:
            addresses = (re.search(r"http://127\.0\.0\.1:\d+", line) for line in server.stderr)
            address = next(filter(None, addresses))[0]
            options = {"trust_env": False, "headers": {"content-type": "application/json"}}
            with httpx.Client(base_url=address, timeout=120, **options) as client:
                yield lambda path, body: client.post(path, content=json.dumps(body))
        finally:
            server.kill()


def test_simultaneous_prices_match_the_library(post):
    def ask(limit):
        return post("/price", {**PRICE, "attachment": 50, "limit": limit}).json()["price"]

    limits = range(10, 330, 10)
    with ThreadPoolExecutor(16) as pool:
        prices = list(pool.map(ask, limits))
    assert prices == [premium.wang(CLAIMS, 0.2, payoff=rc.Layer(50, limit)) for limit in limits]


def test_taylor_ashe_reserve(post):
    rows = [[None if np.isnan(v) else v for v in row] for row in datasets.taylor_ashe().values]
    answer = post("/reserve", {"triangle": rows}).json()
    assert (round(answer["total_reserve"]), round(answer["total_se"])) == (18_680_856, 2_447_095)


@pytest.mark.parametrize(
    ("path", "body", "message"),
    [
        ("/price", {**PRICE, "losses": []}, "loss is empty; pass at least one value."),
        ("/price", {**PRICE, "losses": [1, np.nan]}, "loss[1] is NaN"),
        ("/price", {**PRICE, "limit": -5}, "limit is -5"),
        ("/price", {**PRICE, "limt": np.nan}, "limt"),
        ("/price", {**PRICE, "losses": [1, "a"]}, "losses.1"),
        ("/reserve", {"triangle": [[1, np.inf], [1, None]]}, "[0, 1] is inf"),
        ("/reserve", {"triangle": []}, "triangle"),
    ],
)
def test_bad_input_is_a_422_with_the_cause(post, path, body, message):
    reply = post(path, body)
    assert reply.status_code == 422
    assert message in reply.json()["detail"]

#!/usr/bin/env bash
# A wheel built from the sdist, and an install from a git URL, must each run the demo and the
# self-check with no extras, in a clean environment outside the checkout.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
unset PYTHONPATH

install_into() {
    "${PYTHON:-python3}" -m venv "$1"
    "$1/bin/pip" --disable-pip-version-check install --quiet "$2"
}

try() {
    install_into "$1" "$2"
    "$1/bin/riskcore" demo | grep "18,680,856"
    "$1/bin/riskcore" check | tail -n 1
    echo "The install from $1 runs."
}

install_into builder build
# With no options, build makes the sdist and then the wheel from it.
builder/bin/python -m build --outdir dist "$checkout" > build.log 2>&1 || { cat build.log; exit 1; }
try sdist "$(echo dist/*.whl)"
try git "git+file://$checkout"

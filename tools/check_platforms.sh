#!/usr/bin/env bash
# Build and test wheels in every way that one Linux x86-64 machine can.
# Usage: check_platforms.sh [oldest clang 3.11 3.13 qemu], or any other Python version.
# SCRATCH=folder keeps the environments.
# Needs those Pythons (on PATH or in pyenv), clang and qemu-user.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
scratch=${SCRATCH:-$(mktemp -d)}
[ -n "${SCRATCH:-}" ] || trap 'rm -rf "$scratch"' EXIT
mkdir -p "$scratch"
cd "$scratch"
unset PYTHONPATH
export OPENBLAS_NUM_THREADS=1 PIP_DISABLE_PIP_VERSION_CHECK=1

find_python() {
    local candidate
    for candidate in "python$1" "${PYENV_ROOT:-$HOME/.pyenv}/versions/$1".*/bin/python; do
        if "$candidate" -c "" 2> /dev/null; then echo "$candidate"; return; fi
    done
    echo "Python $1 is not installed." >&2
    return 1
}

# prepare NAME PYTHON_VERSION [PIN ...]: an environment that holds a repaired wheel.
prepare() {
    local name=$1 python
    python=$(find_python "$2")
    shift 2
    "$python" -m venv "$name"
    "$name/bin/pip" wheel --quiet --no-deps --no-cache-dir -w "$name/built" dist/*.tar.gz
    PATH=$PWD/builder/bin:$PATH auditwheel repair -w "$name/wheel" "$name"/built/*.whl
    "$name/bin/pip" install --quiet "$(echo "$name"/wheel/*.whl)[test]" "$@"
    "$name/bin/pip" install --quiet --no-deps chainladder==0.10.1
    ls "$name/wheel"
}

run_tests() {
    local pytest=("$1/bin/pytest" -q -n auto -p no:cacheprovider "$checkout/tests")
    "$1/bin/python" -c "import riskcore; riskcore.show_config()"
    "${pytest[@]}" --dist loadfile
    for level in $("$1/bin/python" -c "from riskcore import _kernels as k; print(*k.AVAILABLE[:-1])"); do
        RISKCORE_SIMD=$level "${pytest[@]}" -m kernel
    done
}

emulate() {
    local python=(qemu-x86_64 -cpu "$1" "$(readlink -f 3.13/bin/python)")
    (
        PYTHONPATH=$(echo "$PWD"/3.13/lib/python*/site-packages)
        export PYTHONPATH
        "${python[@]}" -m riskcore demo | grep "18,680,856"
        "${python[@]}" -m riskcore check | tee check.log | tail -n 1
        grep "SIMD level $2" check.log
    )
}

python3 -m venv builder
builder/bin/pip install --quiet build auditwheel patchelf
builder/bin/python -m build --sdist --outdir dist "$checkout" > sdist.log 2>&1

[ $# -gt 0 ] || set -- oldest clang 3.11 3.13 qemu
for check in "$@"; do
    echo "== $check"
    case $check in
        oldest)
            # Each lower bound of pyproject.toml's dependencies, as an exact version.
            pins=$(sed -n '/^dependencies/{s/.*\[//; s/[]",]//g; s/>=/==/g; p}' "$checkout/pyproject.toml")
            prepare oldest 3.10 $pins; run_tests oldest ;;
        clang) CC=clang prepare clang 3.12; run_tests clang ;;
        # Nehalem has no AVX. An AVX2 processor is not emulated, because qemu 7.2 ignores the
        # index of a gather that is held in ymm4, which breaks our kernels and NumPy's argsort.
        qemu) [ -d 3.13 ] || prepare 3.13 3.13; emulate Nehalem baseline ;;
        *) prepare "$check" "$check"; run_tests "$check" ;;
    esac
done

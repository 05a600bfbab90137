#!/bin/sh
# Installs this checkout into a virtual environment. The Makefile calls it from the top folder:
#
#   sh scripts/install.sh PYTHON FOLDER pinned|lowest EXTRAS
set -eu
python=$1 venv=$2 versions=$3 extras=$4
oldest=$(sed -n 's/^requires-python = ">=\(.*\)"$/\1/p' pyproject.toml)

say() {
    printf '%s\n' "$*" >&2
}

version_of() {
    "$1" -c 'import sys; print("%d.%d" % sys.version_info[:2])' 2>/dev/null
}

is_supported() {
    version=$(version_of "$1") &&
        [ "${version%.*}" -ge "${oldest%.*}" ] && [ "${version#*.}" -ge "${oldest#*.}" ]
}

# Wheels only, since llvmlite needs LLVM to compile. Hydra's parser is pure Python and has no wheel.
install() {
    "$venv/bin/uv" pip install -q --compile-bytecode --python "$venv/bin/python" \
        --only-binary :all: --no-binary antlr4-python3-runtime -e ".[$extras]" "$@"
}

install_pinned() {
    if errors=$(install -c constraints.txt --color never 2>&1); then
        return
    fi
    # uv wraps its lines, and has one exit code for a missing wheel and for a missing network.
    pin=$(printf '%s' "$errors" | tr -s '\n ' ' ' |
        sed -nE 's/.* ([^ ]+==[^ ]+) has no (usable )?wheels.*/\1/p')
    if [ -z "$pin" ]; then
        say "$errors"
        exit 1
    fi
    say "$pin has no wheel for this system; using the version ranges in pyproject.toml instead"
    install
}

if is_supported "$venv/bin/python" && [ -x "$venv/bin/uv" ]; then
    say "Updating landalloc in $venv"
else
    if ! is_supported "$python"; then
        problem=${version:+is $version}
        say "landalloc needs Python $oldest or later, but $python ${problem:-does not run};" \
            "choose another, as in: make PYTHON=python3.12"
        exit 1
    fi
    say "Installing landalloc into $venv"
    # PYTHON may be that of the folder itself, if it is activated.
    python=$("$python" -c 'import os, sys; print(os.path.realpath(sys.executable))')
    trap 'rm -rf "$venv"' EXIT
    trap 'exit 1' HUP INT TERM
    rm -rf "$venv"
    "$python" -m venv "$venv"
    "$venv/bin/python" -m pip install -q --only-binary :all: -c constraints.txt uv
fi

case $versions in
pinned) install_pinned ;;
lowest) install --resolution lowest-direct --upgrade ;; # or uv itself would stay at its pin
esac
trap - EXIT

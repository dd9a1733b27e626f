# shellcheck shell=bash
# What the scripts share. They run from the top of the tree, and take PostgreSQL from PG_CONFIG.

cd "$(dirname "${BASH_SOURCE[0]}")/.." || exit
export PG_CONFIG=${PG_CONFIG:-pg_config}
unset MAKEFLAGS MAKELEVEL

as_root() {
    if ((EUID == 0)); then "$@"; else sudo "$@"; fi
}

build() {
    make -s -j"$(nproc)" "$@"
}

build_and_install() {
    local into
    into=$("$PG_CONFIG" --pkglibdir)
    echo "Building xpred, and installing it in $into"
    build all
    if [[ -w $into ]]; then
        make -s install
    else
        as_root env "PATH=$PATH" make -s install PG_CONFIG="$PG_CONFIG" ASSERTS="${ASSERTS:-}"
    fi
}

# Installs packages from PyPI into build/venv, unless they are there.
python_packages() {
    [[ -x build/venv/bin/pip ]] || python3 -m venv build/venv
    build/venv/bin/pip install -q --disable-pip-version-check "$@"
}

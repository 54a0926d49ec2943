#!/usr/bin/env bash
# Runs every lint and every test.
set -euo pipefail
# shellcheck source=scripts/tools/setup.sh
source "$(dirname "$0")/tools/setup.sh"

want shellcheck have shellcheck
want make have make
want libsuitesparse-dev test -e /usr/include/suitesparse/cholmod.h
want libmumps-seq-dev test -e /usr/include/mumps_seq
if ((EUID == 0)) && may_install; then
    # Only root can start the tests' own SLURM. For others those tests say that they are skipped.
    for package in slurmctld slurmd slurm-client munge iproute2; do
        want "$package" installed "$package"
    done
fi
need_tools
need_rust_linters

lint_scripts() {
    need_python test
    ruff check .
    ruff format --check .
    mypy --config-file scripts/pyproject.toml scripts/python/beamfrac scripts/benchmark studies
    shellcheck --external-sources .ci/run scripts/*.sh scripts/tools/*.sh jobs/*.*sh*
}

say "Lints"
lint_scripts &
cargo fmt --check
cargo clippy --release --locked --all-targets -- --deny warnings
RUSTDOCFLAGS="--deny warnings" cargo doc --release --locked --no-deps --lib
wait $!
need_python test

say "Building the tests"
cargo test --release --locked --no-run

# tests/support/cores.rs and tests/conftest.py share out the cores within each of the two suites.
if python tests/support/sessions.py; then
    say "All tests, side by side. Rust's report comes last"
    cargo test --release --locked &>"$target/rust-tests.log" &
    # The shell keeps Ctrl-C from a command in the background.
    trap 'kill $! 2>/dev/null; exit 130' INT TERM
    status=0
    pytest -ra -n auto tests || status=$?
    wait $! || status=$?
    cat "$target/rust-tests.log"
    if ((status == 0)); then say "All tests passed"; else say "A test FAILED, in Python or Rust"; fi
    exit "$status"
fi
say "Rust tests"
cargo test --release --locked
say "Python and cluster tests"
pytest -ra -n auto tests

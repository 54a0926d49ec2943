#!/usr/bin/env bash
# Installs the committed beamfrac outside the checkout, from git, from its crate archive, from
# its wheel, and by pip from git and from its source archive, and runs and draws case II with what
# was installed.
set -euo pipefail
# shellcheck source=scripts/tools/setup.sh
source "$(dirname "$0")/tools/setup.sh"

want git have git
need_tools
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
git clone --quiet . "$scratch/source"
cd "$scratch"
# The two builds share their dependencies, and leave the checkout's own build alone.
export CARGO_TARGET_DIR=$target/install

grow_with() {
    "$1/bin/beamfrac" example case-2 >case-2.toml
    "$1/bin/beamfrac" run case-2.toml --out "$1/run"
}

say "From git"
cargo install --locked --git "file://$scratch/source" --root from-git beamfrac
grow_with from-git

say "From the crate's archive"
cargo package --locked --no-verify --manifest-path source/Cargo.toml --target-dir archive
tar -xzf archive/package/beamfrac-*.crate
cargo install --locked --path beamfrac-*/ --root from-archive
grow_with from-archive

say "By pip from git"
python3 -m venv by-pip
by-pip/bin/pip install --quiet "git+file://$scratch/source"
grow_with by-pip
env -u BEAMFRAC by-pip/bin/python -c 'import beamfrac; print(beamfrac.run("case-2.toml", ranks=2))'

say "By pip from the source archive"
python3 -m venv by-sdist
by-sdist/bin/pip install --quiet build
by-sdist/bin/python -m build --sdist --outdir sdist source >/dev/null
by-sdist/bin/pip install --quiet sdist/beamfrac-*.tar.gz
grow_with by-sdist

say "From the wheel"
python3 -m venv venv
venv/bin/pip wheel --quiet --no-deps --wheel-dir wheels ./source/scripts
rm -rf source
venv/bin/pip install --quiet wheels/beamfrac-*.whl
venv/bin/beamfrac-draw from-archive/run
test -s from-archive/run/run.png
say "All five installs work"

#!/usr/bin/env bash
# Builds beamfrac, grows the paper's permeable case II on two ranks, and draws it.
set -euo pipefail
# shellcheck source=scripts/tools/setup.sh
source "$(dirname "$0")/tools/setup.sh"

need_tools
build
say "mpirun -n 2 $BEAMFRAC run inputs/case-2.toml --resume"
mpirun -n 2 "$BEAMFRAC" run inputs/case-2.toml --resume
need_python ""
say "$venv/bin/beamfrac-draw runs/case-2"
beamfrac-draw runs/case-2

#!/usr/bin/env bash
# Runs every experiment of the paper on all cores and draws its figures. Start it again to go on.
set -euo pipefail
# shellcheck source=scripts/tools/setup.sh
source "$(dirname "$0")/tools/setup.sh"

need_tools
build
need_python ""
exec beamfrac-paper --binary "$BEAMFRAC" --inputs inputs "$@"

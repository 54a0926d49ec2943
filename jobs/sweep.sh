#!/usr/bin/env bash
# Submits a finite-size scaling sweep: for each size L, an ensemble in DIR/size-L.
#
#   jobs/sweep.sh INPUT --out DIR --sizes 64,128,256 --seeds FIRST-LAST [--jobs J] [--ranks P]
#                 [--vary KEY=VALUE,...]... [--set KEY=VALUE]... [--time TIME] [-- SBATCH_OPTION...]
#
# A run gets the least power of two of ranks on which it fits the site's MEGABYTES_PER_CORE. Each
# of a size's J jobs holds as many runs at once as fit in P ranks, and at least one.

# If this was itself given to sbatch, it is a copy, and SLURM knows where the original is.
script=$0
[[ $0 != */slurm_script ]] || for _ in 1 2 3; do
    script=$(unset "${!SQUEUE_@}" SLURM_CLUSTERS && squeue -hj "$SLURM_JOB_ID" -o %o) && break
done
# shellcheck source=jobs/common.sh
source "$(dirname "$(realpath "${script%%.sh *}")")/common.sh" || exit 2

option+=([jobs]=1 [ranks]=1)
parse "sizes seeds jobs ranks vary" "$@"
require sizes "$COUNT(,$COUNT)*" 64,128,256
require ranks "$COUNT" 64
given=("${settings[@]}")

# Every size is planned first, so that a mistake submits nothing.
declare -A ranks_per_run
for size in ${option[sizes]//,/ }; do
    settings=("${given[@]}" "--set=lattice.size=$size")
    for ((ranks = 1; ; ranks *= 2)); do
        ((ranks <= size)) || fail "size $size fits $MEGABYTES_PER_CORE MB on no number of ranks"
        megabytes=$(megabytes_for "$ranks")
        ((megabytes > MEGABYTES_PER_CORE)) || break
    done
    ranks_per_run[$size]=$ranks
done

for size in $(printf '%s\n' "${!ranks_per_run[@]}" | sort -n); do
    settings=("${given[@]}" "--set=lattice.size=$size")
    each=${ranks_per_run[$size]}
    ranks=$((option[ranks] > each ? option[ranks] / each * each : each))
    echo "size $size: jobs of $ranks rank(s), $each for each run" >&2
    submit_ensemble "${option[out]}/size-$size" "$ranks" "$each"
done

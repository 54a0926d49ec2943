#!/usr/bin/env bash
# Submits an ensemble as an array of J jobs of P ranks, and prints the array's id.
#
#   jobs/ensemble.sh INPUT --out DIR --seeds FIRST-LAST [--jobs J] [--ranks P] [--ranks-per-run K]
#                    [--vary KEY=VALUE,...]... [--set KEY=VALUE]... [--time TIME]
#                    [-- SBATCH_OPTION...]
#
# Each job takes an equal share of the seeds, writes DIR/KEY=VALUE/seed-N, and requeues itself until
# done. With --vary, the ranks of the largest run are doubled until it fits MEGABYTES_PER_CORE.

# If this was itself given to sbatch, it is a copy, and SLURM knows where the original is.
script=$0
[[ $0 != */slurm_script ]] || for _ in 1 2 3; do
    script=$(unset "${!SQUEUE_@}" SLURM_CLUSTERS && squeue -hj "$SLURM_JOB_ID" -o %o) && break
done
# shellcheck source=jobs/common.sh
source "$(dirname "$(realpath "${script%%.sh *}")")/common.sh" || exit 2

option+=([jobs]=1 [ranks-per-run]=1)
parse "seeds jobs ranks ranks-per-run vary" "$@"
require ranks-per-run "$COUNT" 4
[[ -z ${option[ranks]-} ]] || require ranks "$COUNT" 64
largest=${option[ranks-per-run]}
if [[ " ${settings[*]}" == *" --vary="* ]]; then
    while ((${option[ranks]:-0} % (2 * largest) == 0)); do
        megabytes=$(megabytes_for "$largest")
        ((megabytes > MEGABYTES_PER_CORE)) || break
        largest=$((2 * largest))
    done
fi
submit_ensemble "${option[out]}" "${option[ranks]:-$largest}" "${option[ranks-per-run]}" "$largest"

#!/usr/bin/env bash
# Submits one long run, which requeues itself until it meets a stop, and prints the job's id.
#
#   jobs/run.sh INPUT --out DIR [--ranks P] [--time TIME] [--set KEY=VALUE]... [-- SBATCH_OPTION...]
#
# The same command continues a run that failed or was cancelled.

# If this was itself given to sbatch, it is a copy, and SLURM knows where the original is.
script=$0
[[ $0 != */slurm_script ]] || for _ in 1 2 3; do
    script=$(unset "${!SQUEUE_@}" SLURM_CLUSTERS && squeue -hj "$SLURM_JOB_ID" -o %o) && break
done
# shellcheck source=jobs/common.sh
source "$(dirname "$(realpath "${script%%.sh *}")")/common.sh" || exit 2

option+=([ranks]=1)
parse "ranks" "$@"
require ranks "$COUNT" 64
megabytes=$(megabytes_for "${option[ranks]}")
submit run "${option[out]}" --ntasks="${option[ranks]}" --mem-per-cpu="${megabytes}M" --

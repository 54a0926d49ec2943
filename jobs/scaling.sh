#!/usr/bin/env bash
# Submits a scaling study: for each number of ranks P, a timed run on whole nodes in DIR/ranks-P.
#
#   jobs/scaling.sh strong|weak INPUT --out DIR --ranks 1,2,4,8 [--steps N] [--time TIME]
#                   [--set KEY=VALUE]... [-- SBATCH_OPTION...]
#
# strong keeps the input's lattice. weak gives each rank as many sites as that lattice has, and
# grows a straight crack, which is the same in every size. `beamfrac-scaling DIR` shows the result.

# If this was itself given to sbatch, it is a copy, and SLURM knows where the original is.
script=$0
[[ $0 != */slurm_script ]] || for _ in 1 2 3; do
    script=$(unset "${!SQUEUE_@}" SLURM_CLUSTERS && squeue -hj "$SLURM_JOB_ID" -o %o) && break
done
# shellcheck source=jobs/common.sh
source "$(dirname "$(realpath "${script%%.sh *}")")/common.sh" || exit 2

kind=${1-}
case $kind in
strong | weak) shift ;;
"" | -h | --help) ;;
*) fail "the first word must be strong or weak, not '$kind'" ;;
esac
option+=([steps]=100)
parse "ranks steps" "$@"
require ranks "$COUNT(,$COUNT)*" 1,2,4,8
require steps "$COUNT" 100

# Every step solves the whole lattice, which is the work that the ranks share.
settings+=(--set={solver.bulk=always,output.fields=none,"stop.steps=${option[steps]}"})
if [[ $kind == weak ]]; then
    # Random numbers belong to a beam's place in the lattice, so they would change with its size.
    settings+=(--set={growth.rule=weakest,{strength,stiffness,permeability}.distribution=constant})
fi
check 1
nx=${plan[nx]} ny=${plan[ny]}
given=("${settings[@]}")

# For weak scaling, tiles the input's lattice $1 times, as nearly in a square as can be.
choose_lattice() {
    [[ $kind == weak ]] || return 0
    local across divisor
    for ((divisor = 1; divisor * divisor <= $1; divisor++)); do
        (($1 % divisor)) || across=$divisor
    done
    settings=("${given[@]}" "--set=lattice.size=[$((nx * across)), $((ny * $1 / across))]")
}

counts=$(tr , '\n' <<<"${option[ranks]}" | sort -nu)
for ranks in $counts; do
    choose_lattice "$ranks"
    check "$ranks"
    folder=${option[out]}/ranks-$ranks
    [[ ! -e $folder/run.h5 ]] || fail "$folder already holds a run; remove it to time it again"
done
for ranks in $counts; do
    choose_lattice "$ranks"
    submit timed "${option[out]}/ranks-$ranks" --ntasks="$ranks" --exclusive --mem=0 --no-requeue --
done

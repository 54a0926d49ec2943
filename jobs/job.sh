#!/usr/bin/env bash
# The batch script that the others submit. It starts beamfrac, and requeues it if interrupted.
#
#   job.sh JOBS SITE run|timed OUT BEAMFRAC_ARGUMENT...
#   job.sh JOBS SITE ensemble OUT FIRST-LAST SHARES BEAMFRAC_ARGUMENT...
#
# sbatch runs a copy of this file, so the paths of the others come as arguments.
JOBS=$1 kind=$3 out=$4
# shellcheck source=jobs/site.sh
source "$2" && load_modules || exit 1
shift 4
set -u
readonly INTERRUPTED=75

# The plain id of an array's last job would name the whole array.
job=${SLURM_ARRAY_JOB_ID:-$SLURM_JOB_ID}${SLURM_ARRAY_TASK_ID:+_$SLURM_ARRAY_TASK_ID}
ask() { SLURM_TIME_FORMAT=%s squeue --noheader --jobs="$job" --format="$1"; }
say() { echo "$(date '+%F %T') job $job: $1"; }

case $kind in
run) command=(run --resume) folders=("$out") ;;
timed) command=(run) folders=("$out") ;;
ensemble)
    members=$((${1#*-} - ${1%-*} + 1))
    first=$((${1%-*} + members * SLURM_ARRAY_TASK_ID / $2))
    last=$((${1%-*} + members * (SLURM_ARRAY_TASK_ID + 1) / $2 - 1))
    shift 2
    command=(ensemble --resume --seeds="$first-$last") folders=()
    for ((seed = first; seed <= last; seed++)); do folders+=("$out/seed-$seed"); done
    ;;
esac

recorded_bytes() {
    printf '%s/run.h5\0' "${folders[@]}" | xargs -0 stat --format=%s 2>/dev/null |
        awk '{ bytes += $1 } END { printf "%.0f", bytes }'
}

# beamfrac saves and exits shortly before this time. SLURM sets it only from version 23.02.
deadline=$(ask %e)
[[ $deadline =~ ^[0-9]+$ ]] && export SLURM_JOB_END_TIME=$deadline

bytes_before=$(recorded_bytes)
summary=$(mktemp) || exit 1
say "start $((${SLURM_RESTART_COUNT:-0} + 1)) on $SLURM_NTASKS rank(s)"
# In the background, since bash runs no trap while it waits for a command in the foreground.
"${LAUNCHER[@]}" "$BEAMFRAC" "${command[@]}" --out="$out" "$@" >"$summary" &
launcher=$!
trap 'kill -USR1 "$launcher" 2>/dev/null' USR1 TERM
# A `wait` that a signal cuts short can lose the status.
while kill -0 "$launcher" 2>/dev/null; do sleep 0.2; done
wait "$launcher"
status=$?
report=$(cat "$summary") && rm -f "$summary"
echo "$report"
say "status $status"

if ((status == 0)) || [[ $kind == timed ]]; then
    exit "$status"
elif (($(date +%s) < ${SLURM_JOB_END_TIME:-2 ** 62})); then
    # scancel interrupts beamfrac too, and a cancelled job must stay so.
    [[ $status == "$INTERRUPTED" && $(ask %T) == RUNNING ]] || exit "$status"
fi
# A start that was killed prints no summary, but its checkpoints show whether it got anywhere.
if ! grep -q '^solver .* in [1-9]' <<<"$report" && (($(recorded_bytes) <= bytes_before)); then
    say "no progress, so not requeued; submit it again with a longer --time or more ranks"
    exit 1
fi
say "requeueing"
scontrol requeue "$job" || say "this cluster refuses to requeue; submit it again to continue"
exit "$INTERRUPTED"

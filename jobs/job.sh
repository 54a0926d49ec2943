#!/usr/bin/env bash
# The batch script that the others submit. It starts beamfrac, and requeues it if interrupted.
#
#   job.sh [--program=BEAMFRAC] JOBS SITE run|timed OUT BEAMFRAC_ARGUMENT...
#   job.sh [--program=BEAMFRAC] JOBS SITE ensemble OUT FIRST-LAST SHARES BEAMFRAC_ARGUMENT...
#
# sbatch runs a copy of this file, so the paths of the others come as arguments. So does the
# program's, since the job may get none of the submitter's variables.
[[ $1 != --program=* ]] || { BEAMFRAC=${1#*=} && shift; }
JOBS=$1 kind=$3 out=$4
# shellcheck source=jobs/site.sh
source "$2" && load_modules || exit 1
shift 4
set -u
readonly INTERRUPTED=75

# After `sbatch --export=NONE`, srun too would drop the variables that the modules have just set.
export SLURM_EXPORT_ENV=ALL
# Under --mpi=pmi2 nothing else ends the ranks that wait for a dead one.
export SLURM_KILL_BAD_EXIT=${SLURM_KILL_BAD_EXIT:-1}
# A user's defaults would hide this job from squeue, or add lines to its answer.
unset "${!SQUEUE_@}" SLURM_CLUSTERS SRUN_EXPORT_ENV

# The plain id of an array's last job would name the whole array.
job=${SLURM_ARRAY_JOB_ID:-$SLURM_JOB_ID}${SLURM_ARRAY_TASK_ID:+_$SLURM_ARRAY_TASK_ID}
say() { echo "$(date '+%F %T') job $job: $1"; }

# A busy controller lets some requests time out.
persist() {
    local pause
    for pause in 1 2 4 8; do
        "$@" && return
        sleep "$pause"
    done
    "$@"
}
ask() { SLURM_TIME_FORMAT=%s persist squeue --noheader --jobs="$job" --format="$1"; }

case $kind in
run) command=(run --resume) ;;
timed) command=(run) ;;
ensemble)
    members=$((${1#*-} - ${1%-*} + 1))
    first=$((${1%-*} + members * SLURM_ARRAY_TASK_ID / $2))
    last=$((${1%-*} + members * (SLURM_ARRAY_TASK_ID + 1) / $2 - 1))
    command=(ensemble --resume --seeds="$1" --share="$((SLURM_ARRAY_TASK_ID + 1))/$2")
    shift 2
    ;;
esac

# Of this job's own runs.
recorded_bytes() {
    find -H "$out" -mindepth 1 -name fields -prune -o -name run.h5 -printf '%s /%P\n' 2>/dev/null |
        awk -F/ -v first="${first-}" -v last="${last-}" '
            { seed = substr($(NF - 1), length("seed-") + 1) + 0 }
            first == "" ? NF == 2 : NF > 2 && seed >= first && seed <= last { bytes += $1 }
            END { printf "%.0f", bytes }'
}

# beamfrac saves and exits shortly before this time. SLURM sets it only from version 23.02.
deadline=$(ask %e)
if [[ $deadline =~ ^[0-9]+$ ]]; then export SLURM_JOB_END_TIME=$deadline; fi

bytes_before=$(recorded_bytes)
report=$out/.report-$job
rm -f "$report"
say "start $((${SLURM_RESTART_COUNT:-0} + 1)) on $SLURM_NTASKS rank(s)"
# In the background, since bash runs no trap while it waits for a command in the foreground.
"${LAUNCHER[@]}" "$BEAMFRAC" "${command[@]}" --out="$out" --report="$report" "$@" &
launcher=$! terminated=""
trap 'kill -USR1 "$launcher" 2>/dev/null' USR1
trap 'terminated=1; kill -USR1 "$launcher" 2>/dev/null' TERM
# A `wait` that a signal cuts short can lose the status.
while kill -0 "$launcher" 2>/dev/null; do sleep 0.2; done
wait "$launcher"
status=$? steps=0
if [[ -f $report ]]; then
    while IFS='=' read -r key value; do
        case $key in
        # Once a rank has exited with 75, srun kills the rest, and gives their status instead.
        status) ((value == 0)) || status=$value ;;
        steps) steps=$value ;;
        esac
    done <"$report"
    rm -f "$report"
elif ((status == 0)); then
    # srun can give 0 for a step that it failed to launch.
    say "the launcher ended without running beamfrac; submit it again"
    status=1
fi
say "status $status"

# scancel interrupts beamfrac too, and a cancelled job must stay so.
is_wanted() {
    local state
    if state=$(ask %T); then [[ $state == RUNNING ]]; else [[ -z $terminated ]]; fi
}

if ((status == 0)) || [[ $kind == timed ]]; then
    exit "$status"
elif (($(date +%s) < ${SLURM_JOB_END_TIME:-2 ** 62})); then
    ((status == INTERRUPTED)) && is_wanted || exit "$status"
fi
# A start that was killed writes no report, but its checkpoints show whether it got anywhere.
if ((steps == 0 && $(recorded_bytes) <= bytes_before)); then
    say "no progress, so not requeued; submit it again with a longer --time or more ranks"
    exit 1
fi
say "requeueing"
persist scontrol requeue "$job" || say "this cluster refuses to requeue; submit it again to continue"
exit "$INTERRUPTED"

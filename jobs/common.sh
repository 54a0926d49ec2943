# shellcheck shell=bash disable=SC2034
# What the submitting scripts share: their command line, the memory to ask for, and sbatch.

JOBS=$(dirname "$(realpath "${BASH_SOURCE[0]}")")
SITE=$(realpath "${BEAMFRAC_SITE:-$JOBS/site.sh}")
# shellcheck source=jobs/site.sh
source "$SITE"
load_modules
set -euo pipefail
shopt -s inherit_errexit

fail() {
    echo "error: $1" >&2
    exit 2
}

usage() {
    sed -n '2,/^$/s/^# \?//p' "$0"
}

# parse "NAME..." ARGUMENT...: fills `option`, which holds the defaults, with the named options,
# and sets `input`, `settings` (for check and run) and `extra` (for sbatch).
declare -A option=([time]=$TIME)
parse() {
    local known=" out time wall-time set $1 " name
    shift
    input="" settings=() extra=()
    while (($#)); do
        case $1 in
        -h | --help) usage && exit 0 ;;
        --) extra=("${@:2}") && break ;;
        --*=*) set -- "${1%%=*}" "${1#*=}" "${@:2}" ;;
        --*)
            name=${1#--}
            [[ $known == *" $name "* ]] || fail "unknown option $1; options for sbatch go after --"
            (($# > 1)) || fail "$1 needs a value"
            case $name in
            set | vary) settings+=("--$name=$2") ;;
            *) option[$name]=$2 ;;
            esac
            shift 2
            ;;
        *)
            [[ -z $input ]] || fail "more than one input: $input and $1"
            input=$1 && shift
            ;;
        esac
    done
    [[ -n $input ]] || { usage >&2 && exit 2; }
    [[ -n ${option[out]-} ]] || fail "give --out a folder"
    command -v "$BEAMFRAC" >/dev/null || fail "no program $BEAMFRAC; build it, or edit $SITE"
}

# require NAME PATTERN EXAMPLE. Bash would evaluate other text in arithmetic, and read 010 as 8.
readonly COUNT='[1-9][0-9]{0,8}'
require() {
    [[ ${option[$1]-} =~ ^($2)$ ]] || fail "give --$1 a value such as $3, not '${option[$1]-}'"
}

# check RANKS: fills `plan` from `beamfrac check --porcelain`, or ends the script with the fault.
declare -A plan
check() {
    local lines key value
    # Warnings would repeat for every size that is tried, and the job's log will have them.
    lines=$(RUST_LOG=error "$BEAMFRAC" check --porcelain --ranks "$1" "${settings[@]}" -- "$input") ||
        exit 2
    while IFS='=' read -r key value; do plan[$key]=$value; done <<<"$lines"
}

# Prints the MB to ask for on each of $1 ranks.
megabytes_for() {
    check "$1"
    local request=$((plan[request_megabytes] + MPI_MEGABYTES))
    # Without `stop.beams` the factor's size is unknown, so it gets a core's whole share.
    if ((request < MEGABYTES_PER_CORE)) && [[ -z ${plan[stop_beams]} ]]; then
        request=$MEGABYTES_PER_CORE
    fi
    echo "$request"
}

# A job that is submitted from within another must not inherit its shape. The variables that stay
# are those by which a user or a site steers sbatch and srun.
forget_outer_job() {
    [[ -n ${SLURM_JOB_ID-} ]] || return 0
    local name
    for name in "${!SLURM_@}"; do
        case ${name#SLURM_} in
        CONF* | CLUSTERS | HINT | JWT | UMASK | DEBUG_FLAGS | EXIT_* | MPI_TYPE | KILL_BAD_EXIT) ;;
        *) unset "$name" ;;
        esac
    done
}

# submit KIND OUT [SBATCH_OPTION]... -- [BEAMFRAC_ARGUMENT]...: queues job.sh and prints its id.
submit() {
    local kind=$1 out log resources=() name=slurm-%j.out
    out=$(realpath --canonicalize-missing -- "$2")
    shift 2
    while [[ $1 != -- ]]; do
        # sbatch refuses two kinds of memory request, so the user's own replaces this one.
        [[ $1 == --mem* && " ${SBATCH_OPTIONS[*]} ${extra[*]}" =~ \ --mem(-per-cpu)?[=\ ] ]] ||
            resources+=("$1")
        shift
    done
    shift
    [[ $kind != ensemble ]] || name=slurm-%A_%a.out
    # In the name of a log, % starts a pattern, and any backslash turns all patterns off.
    if [[ $out == *\\* ]]; then log=${out//\\/\\\\}/slurm.out; else log=${out//%/%%}/$name; fi
    mkdir -p "$out"
    (
        forget_outer_job
        sbatch --parsable --job-name="beamfrac-${out##*/}" --output="$log" --open-mode=append \
            --requeue --time="${option[time]}" ${ACCOUNT:+"--account=$ACCOUNT"} \
            ${PARTITION:+"--partition=$PARTITION"} "${resources[@]}" "${SBATCH_OPTIONS[@]}" \
            "${extra[@]}" "$JOBS/job.sh" --program="$(command -v "$BEAMFRAC")" "$JOBS" "$SITE" \
            "$kind" "$out" "$@" "${settings[@]}" \
            ${option[wall-time]:+"--wall-time=${option[wall-time]}"} -- "$input"
    )
}

# submit_ensemble OUT RANKS RANKS_PER_RUN [RANKS_OF_THE_LARGEST_RUN]: an array of --jobs jobs that
# share --seeds.
submit_ensemble() {
    require seeds "(0|$COUNT)-(0|$COUNT)" 1-100
    require jobs "$COUNT" 10
    local members=$((${option[seeds]#*-} - ${option[seeds]%-*} + 1)) megabytes
    ((members > 0)) || fail "--seeds ${option[seeds]} holds no seed"
    (($2 % $3 == 0)) || fail "--ranks-per-run $3 must divide --ranks $2"
    local jobs=$((option[jobs] < members ? option[jobs] : members))
    megabytes=$(megabytes_for "${4:-$3}")
    submit ensemble "$1" --array="0-$((jobs - 1))" --ntasks="$2" --mem-per-cpu="${megabytes}M" \
        -- "${option[seeds]}" "$jobs" --ranks-per-run="$3"
}

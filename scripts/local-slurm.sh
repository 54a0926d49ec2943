#!/usr/bin/env bash
# Runs a command beside a real one-node SLURM, and returns the command's status:
#
#   sudo scripts/local-slurm.sh bash
#
# The cluster has its own network, processes and /run. So it cannot reach a SLURM or a munge that
# the machine already has, and the kernel removes all of it, jobs too, when the command ends.
# The status is 77 if no such cluster can start here. LOCAL_SLURM_CPUS (4) is the node's size.
set -euo pipefail

readonly PACKAGES="slurmctld slurmd slurm-client munge iproute2"
readonly NAMESPACES=(--net --uts --ipc --pid --fork --kill-child --mount-proc)
readonly STATE=/run/local-slurm
PATH=$PATH:/usr/sbin:/sbin

unavailable() {
    echo "no local SLURM: $1" >&2
    exit 77
}

enter_namespaces() {
    ((EUID == 0)) || unavailable "it needs root"
    for program in slurmctld slurmd sbatch munged ip; do
        command -v "$program" >/dev/null || unavailable "no $program; apt-get install $PACKAGES"
    done
    unshare "${NAMESPACES[@]}" true ||
        unavailable "this root may not create namespaces; a container needs --privileged"
    LOCAL_SLURM_INSIDE=1 exec unshare "${NAMESPACES[@]}" bash "$0" "$@"
}

configure() {
    local megabytes
    megabytes=$(awk '/^MemTotal/ { print int($2 / 1024) }' /proc/meminfo)
    cat <<END
ClusterName=local
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
AuthInfo=socket=$STATE/munge.socket
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
StateSaveLocation=$STATE/controller
SlurmdSpoolDir=$STATE/spool
SlurmctldPidFile=$STATE/slurmctld.pid
SlurmdPidFile=$STATE/slurmd.pid
SlurmctldLogFile=$STATE/slurmctld.log
SlurmdLogFile=$STATE/slurmd.log
TmpFS=$STATE
MailProg=/bin/true
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
DefMemPerCPU=100
KillWait=5
SchedulerParameters=batch_sched_delay=0,sched_interval=1,sched_min_interval=0
SlurmdParameters=config_overrides
ReturnToService=2
NodeName=localhost NodeAddr=127.0.0.1 CPUs=${LOCAL_SLURM_CPUS:-4} RealMemory=$megabytes
PartitionName=local Nodes=localhost Default=YES MaxTime=INFINITE State=UP
END
}

start_cluster() {
    mount -t tmpfs -o mode=755 tmpfs /run
    mkdir -p "$STATE"/{controller,spool,mpi}
    hostname localhost
    ip link set lo up
    # getaddrinfo finds no IPv4 address while 127.0.0.1 is the only one.
    ip address add 127.0.0.2/8 dev lo

    unset "${!SLURM_@}" "${!SBATCH_@}" "${!SQUEUE_@}" "${!SRUN_@}"
    export SLURM_CONF=$STATE/slurm.conf
    configure >"$SLURM_CONF"
    (umask 077 && head -c 128 /dev/urandom >"$STATE/munge.key")
    munged --force --socket="$STATE/munge.socket" --key-file="$STATE/munge.key" \
        --pid-file="$STATE/munge.pid" --log-file="$STATE/munge.log" --seed-file="$STATE/munge.seed"
    slurmctld
    slurmd -N localhost
    for _ in {1..600}; do
        [[ $(sinfo --noheader --format=%T 2>/dev/null) == idle ]] && return
        sleep 0.1
    done
    tail "$STATE"/*.log >&2
    echo "error: the local SLURM did not start" >&2
    exit 1
}

if (($# == 0)) || [[ $1 == -h || $1 == --help ]]; then
    sed -n '2,/^set/s/^# \?//p' "$0"
    exit $(($# == 0 ? 2 : 0))
fi
[[ $$ == 1 && -n ${LOCAL_SLURM_INSIDE-} ]] || enter_namespaces "$@"
unset LOCAL_SLURM_INSIDE
start_cluster </dev/null

# Open MPI runs as root here, with only the loopback, and perhaps with more ranks than cores.
export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
export OMPI_MCA_btl=self,vader OMPI_MCA_pml=ob1 OMPI_MCA_oob_tcp_if_include=lo
export OMPI_MCA_rmaps_base_oversubscribe=1 OMPI_MCA_mpi_yield_when_idle=1
export OMPI_MCA_hwloc_base_binding_policy=none
export OMPI_MCA_orte_tmpdir_base=$STATE/mpi OMPI_MCA_btl_vader_backing_directory=$STATE/mpi

# This shell is process 1, which stays to reap the daemons' children and takes only trapped signals.
trap 'exit 143' TERM
status=0
"$@" || status=$?
exit "$status"

#!/bin/sh
# A Slurm of one node, on loopback, for tests. It needs Debian's slurm-wlm and munge, and changes nothing outside DIR.
#
#   tools/slurm.sh start DIR && export SLURM_CONF=DIR/slurm.conf PATH=DIR/bin:$PATH
#   tools/slurm.sh stop DIR
set -eu
[ $# -eq 2 ] || { echo "usage: $0 start|stop DIR" >&2; exit 2; }
mkdir -p "$2"
dir=$(cd "$2" && pwd)
export SLURM_CONF="$dir/slurm.conf" PATH="$PATH:/usr/sbin"

fail() { echo "Error: $1" >&2; exit 1; }

stop() {
    if [ -s "$dir/slurmctld.pid" ]; then
        timeout 10 scancel --user="$(id -un)" || true
        for _ in $(seq 50); do [ -n "$(timeout 5 squeue --noheader)" ] || break; sleep 0.2; done
    fi
    for daemon in slurmd slurmctld munged; do
        pid=$(cat "$dir/$daemon.pid" 2>/dev/null) || continue
        # Only if that number still belongs to the daemon that was started here.
        if grep -qaF "$dir" "/proc/$pid/cmdline" 2>/dev/null; then kill "$pid"; fi
    done
}

start() {
    for program in munged slurmctld slurmd sbatch; do
        command -v $program >/dev/null || fail "$program is missing; run apt-get install slurm-wlm munge."
    done
    # Slurm listens either on every address or on that of the host's name.
    host=$(hostname)
    case $(getent ahostsv4 "$host") in
        127.*) ;;
        *) fail "The name $host is not a loopback address; map it to 127.0.0.1 in /etc/hosts." ;;
    esac
    port=$((20000 + $$ % 5000 * 2))
    mkdir -p "$dir/state" "$dir/spool" "$dir/bin"
    # Snakemake removes SLURM_CONF from the environment in which it calls srun.
    printf '#!/bin/sh\nSLURM_CONF="%s" exec "%s" "$@"\n' "$SLURM_CONF" "$(command -pv srun)" >"$dir/bin/srun"
    chmod +x "$dir/bin/srun"
    (umask 077 && head -c 128 /dev/urandom >"$dir/munge.key")
    cat >"$SLURM_CONF" <<CONF
ClusterName=bayestar
SlurmctldHost=$(hostname -s)($host)
SlurmctldPort=$port
SlurmdPort=$((port + 1))
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=$(id -un)
SlurmdUser=$(id -un)
AuthType=auth/munge
AuthInfo=socket=$dir/munge.socket
StateSaveLocation=$dir/state
SlurmdSpoolDir=$dir/spool
SlurmctldPidFile=$dir/slurmctld.pid
SlurmdPidFile=$dir/slurmd.pid
SlurmctldLogFile=$dir/slurmctld.log
SlurmdLogFile=$dir/slurmd.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SchedulerParameters=batch_sched_delay=0,sched_min_interval=0
SlurmdParameters=config_overrides
KillWait=2
MinJobAge=3600
NodeName=$(hostname -s) NodeAddr=$host CPUs=$(nproc) RealMemory=$(awk '/MemTotal/ {print int($2 / 1024)}' /proc/meminfo)
PartitionName=main Nodes=ALL Default=YES MaxTime=INFINITE State=UP
CONF
    munged --force --socket="$dir/munge.socket" --key-file="$dir/munge.key" --pid-file="$dir/munged.pid" \
        --log-file="$dir/munged.log" --seed-file="$dir/munge.seed"
    slurmctld -c -f "$SLURM_CONF"
    slurmd -c -f "$SLURM_CONF"
    for _ in $(seq 60); do
        [ "$(sinfo --noheader --format=%T 2>/dev/null)" = idle ] && return
        sleep 0.5
    done
    stop
    fail "Slurm did not come up; see the logs in $dir."
}

case $1 in
    start) start ;;
    stop) stop ;;
    *) fail "$1 is neither start nor stop." ;;
esac

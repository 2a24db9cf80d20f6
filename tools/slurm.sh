#!/bin/sh
# A Slurm on loopback, for tests. It needs Debian's slurm-wlm and munge, and changes nothing outside DIR.
#
#   tools/slurm.sh start DIR [OPTION...] && export SLURM_CONF=DIR/slurm.conf PATH=DIR/bin:$PATH
#   tools/slurm.sh stop DIR
#
#   --two-nodes      node1 and node2, in place of one with the host's name. One that is silent for 20 s is lost
#   --accounting     keeps accounts, for sacct. It also needs slurmdbd and mariadb-server
#   --limit-memory   kills a job that takes more than it asked for. Its state is FAILED: OUT_OF_MEMORY needs cgroups,
#                    which lie outside DIR
set -eu
[ $# -ge 2 ] || { echo "usage: $0 start|stop DIR [--two-nodes] [--accounting] [--limit-memory]" >&2; exit 2; }
fail() { echo "Error: $1" >&2; exit 1; }

action=$1
mkdir -p "$2"
dir=$(cd "$2" && pwd)
shift 2
nodes=$(hostname -s)
accounting=false
extras=
for option; do
    case $option in
        --two-nodes) nodes="node1 node2" extras="$extras SlurmdTimeout=20" ;;
        --accounting) accounting=true ;;
        --limit-memory)
            extras="$extras JobAcctGatherType=jobacct_gather/linux JobAcctGatherFrequency=3 JobAcctGatherParams=OverMemoryKill"
            ;;
        *) fail "There is no option $option." ;;
    esac
done
export SLURM_CONF="$dir/slurm.conf" PATH="$PATH:/usr/sbin"
user=$(id -un)
host=$(hostname)
port=$((20000 + $$ % 3000 * 4)) # the controller's; the accounts and the nodes have the next three

# Only if that number still belongs to a daemon that was started here.
is_ours() { grep -qsaF "$dir/" "/proc/$1/cmdline" "/proc/$1/environ"; }

stop() {
    if [ -s "$dir/slurmctld.pid" ]; then
        timeout 10 scancel --user="$user" || true
        for _ in $(seq 50); do [ -n "$(timeout 5 squeue --noheader)" ] || break; sleep 0.2; done
    fi
    # Each needs the next until it has ended.
    for file in "$dir"/slurmd-*.pid "$dir/slurmctld.pid" "$dir/slurmdbd.pid" "$dir/mariadbd.pid" "$dir/munged.pid"; do
        pid=$(cat "$file" 2>/dev/null) && is_ours "$pid" || continue
        kill "$pid"
        for _ in $(seq 100); do is_ours "$pid" || break; sleep 0.1; done
    done
    # The keeper of a job on a lost node would wait for ever to report. It works in the folder of its node's log.
    for pid in $(grep -lsx slurmstepd /proc/[0-9]*/comm | cut -d / -f 3); do
        if [ "$(readlink "/proc/$pid/cwd")" = "$dir" ]; then kill -KILL "$pid" || true; fi
    done
    # Without cgroups, Slurm loses a cancelled job's process whose parent has died.
    for pid in $(grep -lszxF "SLURM_CONF=$SLURM_CONF" /proc/[0-9]*/environ | cut -d / -f 3); do
        if grep -qsz "^SLURM_JOB_ID=" "/proc/$pid/environ"; then kill -KILL "$pid" || true; fi
    done
}

need() {
    for program in $1; do
        command -v "$program" >/dev/null || fail "$program is missing; run apt-get install $2."
    done
}

await() {
    for _ in $(seq 300); do
        "$@" >/dev/null 2>&1 && return
        sleep 0.2
    done
    fail "Slurm did not come up; see the logs in $dir."
}

all_idle() { [ "$(sinfo --noheader --format=%T)" = idle ]; }

start_accounts() {
    mkdir -p -m 700 "$dir/database"
    socket="$dir/database/socket"
    set -- --no-defaults --user="$user" --datadir="$dir/database/data" --tmpdir="$dir/database" \
        --innodb-log-file-size=8M --innodb-flush-log-at-trx-commit=0
    mariadb-install-db "$@" --skip-test-db --skip-name-resolve >"$dir/mariadbd.log" 2>&1
    # It opens no port, and only this user can reach its socket, so it asks for no password.
    mariadbd "$@" --skip-networking --skip-grant-tables --socket="$socket" --pid-file="$dir/mariadbd.pid" \
        </dev/null >>"$dir/mariadbd.log" 2>&1 &
    await test -S "$socket"
    (umask 077 && cat >"$dir/slurmdbd.conf") <<CONF
DbdHost=$(hostname -s)
DbdPort=$((port + 1))
CommunicationParameters=NoInAddrAny
SlurmUser=$user
AuthType=auth/munge
AuthInfo=socket=$dir/munge.socket
PidFile=$dir/slurmdbd.pid
LogFile=$dir/slurmdbd.log
StorageType=accounting_storage/mysql
StorageHost=localhost
StorageUser=$user
CONF
    cat >>"$SLURM_CONF" <<CONF
AccountingStorageType=accounting_storage/slurmdbd
AccountingStorageHost=$host
AccountingStoragePort=$((port + 1))
AccountingStoragePass=$dir/munge.socket
AccountingStoreFlags=job_comment
CONF
    MYSQL_UNIX_PORT=$socket slurmdbd
    await sacctmgr --immediate add cluster bayestar
}

start() {
    need "munged slurmctld slurmd sbatch" "slurm-wlm munge"
    if $accounting; then need "slurmdbd mariadbd mariadb-install-db" "slurmdbd mariadb-server"; fi
    # Slurm listens either on every address or on that of the host's name.
    case $(getent ahostsv4 "$host") in
        127.*) ;;
        *) fail "The name $host is not a loopback address; map it to 127.0.0.1 in /etc/hosts." ;;
    esac
    mkdir -p "$dir/state" "$dir/spool" "$dir/bin"
    # Snakemake removes SLURM_CONF from the environment in which it calls srun.
    printf '#!/bin/sh\nSLURM_CONF="%s" exec "%s" "$@"\n' "$SLURM_CONF" "$(command -pv srun)" >"$dir/bin/srun"
    chmod +x "$dir/bin/srun"
    (umask 077 && head -c 128 /dev/urandom >"$dir/munge.key")
    cat >"$SLURM_CONF" <<CONF
ClusterName=bayestar
SlurmctldHost=$(hostname -s)($host)
SlurmctldPort=$port
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=$user
SlurmdUser=$user
AuthType=auth/munge
AuthInfo=socket=$dir/munge.socket
StateSaveLocation=$dir/state
SlurmdSpoolDir=$dir/spool/%n
SlurmctldPidFile=$dir/slurmctld.pid
SlurmdPidFile=$dir/slurmd-%n.pid
SlurmctldLogFile=$dir/slurmctld.log
SlurmdLogFile=$dir/slurmd-%n.log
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
$(printf '%s\n' $extras)
PartitionName=main Nodes=ALL Default=YES MaxTime=INFINITE State=UP
CONF
    size="CPUs=$(nproc) RealMemory=$(awk '/MemTotal/ {print int($2 / 1024)}' /proc/meminfo)"
    node_port=$((port + 2))
    for node in $nodes; do
        echo "NodeName=$node NodeHostname=$(hostname -s) NodeAddr=$host Port=$node_port $size" >>"$SLURM_CONF"
        node_port=$((node_port + 1))
    done

    trap stop EXIT # if any of these fails
    munged --force --socket="$dir/munge.socket" --key-file="$dir/munge.key" --pid-file="$dir/munged.pid" \
        --log-file="$dir/munged.log" --seed-file="$dir/munge.seed"
    if $accounting; then start_accounts; fi
    slurmctld -c -f "$SLURM_CONF"
    for node in $nodes; do slurmd -c -N "$node" -f "$SLURM_CONF"; done
    await all_idle
    trap - EXIT
}

case $action in
    start) start ;;
    stop) stop ;;
    *) fail "$action is neither start nor stop." ;;
esac

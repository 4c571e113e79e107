#!/usr/bin/env bash
# Proves slurm_submit.sh on a private one-node Slurm on loopback: one task is cancelled and
# resubmitted, and the merged rows must equal a local run's, times aside.
#
#   sudo scripts/checks/slurm_test.sh target/release/ggn
#
# Needs root, and Debian's slurm-wlm and munge. Its daemons, keys and state live in a temporary
# folder, apart from any Slurm that the machine already has. If PYTHON names a Python that has the
# package ggn, a study in Python is tried too.
set -euo pipefail

GGN=$(realpath -e -- "${1:?give the path of ggn}")
submit=$(dirname -- "$(realpath -- "$0")")/../slurm_submit.sh
work=$(mktemp -d)
chmod 755 "$work"
export GGN SLURM_CONF=$work/slurm.conf
daemons=()
finish() {
    local status=$?
    if ((status != 0)); then tail -n 15 "$work"/*.log "$work"/out/logs/* >&2 || true; fi
    if ((${#daemons[@]})); then kill "${daemons[@]}" 2>/dev/null || true; wait; fi
    rm -rf -- "$work"
}
trap finish EXIT

# Waits up to two minutes for a command to succeed.
await() {
    for _ in $(seq 600); do
        if "$@" 2>/dev/null; then return; fi
        sleep 0.2
    done
    echo "timed out waiting for: $*" >&2
    return 1
}
node_is_idle() { [[ $(sinfo --noheader --format=%t) == idle ]]; }
queue_is_empty() { local jobs; jobs=$(squeue --noheader) && [[ -z $jobs ]]; }
has_rows() { (($(wc -l < "$1") > 20)); }
without_times() { cut -d, -f1-11,13- "$1"; }

mungekey --create --keyfile="$work/munge.key"
munged --foreground --force --key-file="$work/munge.key" --socket="$work/munge.socket" \
    --pid-file="$work/munge.pid" --seed-file="$work/munge.seed" > "$work/munge.log" 2>&1 &
daemons+=($!)
await test -S "$work/munge.socket"

mkdir "$work/state" "$work/spool"
cat > "$SLURM_CONF" <<CONF
ClusterName=ggn-test
SlurmctldHost=localhost(127.0.0.1)
SlurmctldPort=${SLURM_TEST_PORT:-16817}
SlurmdPort=$((${SLURM_TEST_PORT:-16817} + 1))
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthInfo=socket=$work/munge.socket
StateSaveLocation=$work/state
SlurmdSpoolDir=$work/spool
SlurmctldPidFile=$work/slurmctld.pid
SlurmdPidFile=$work/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
JobAcctGatherType=jobacct_gather/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2
PartitionName=test Nodes=localhost Default=YES State=UP
CONF
slurmctld -D > "$work/slurmctld.log" 2>&1 &
daemons+=($!)
slurmd -D -N localhost > "$work/slurmd.log" 2>&1 &
daemons+=($!)
await node_is_idle

cat > "$work/sweep.toml" <<'TOML'
family = "quadratic"
unknowns = 100
m = [20, 40, 60]
n = [6, 12, 30]
runs = 250
seed = 5
methods = ["md", "om"]
TOML

read -r array _ < <("$submit" "$work/sweep.toml" "$work/out" 4)
await has_rows "$work/out/shard-2/runs.csv"
scancel "${array}_2"
await queue_is_empty
echo "After cancelling task 2, the merge says:"
grep 'shard 2/4' "$work/out/logs/merge.log"
test ! -e "$work/out/merged/runs.csv"

# The task waits behind another job, and meanwhile the definition is spoilt.
first=$(sbatch --parsable --hold --output=/dev/null --wrap=true)
cp "$work/sweep.toml" "$work/edited.toml"
"$submit" "$work/edited.toml" "$work/out" 4 --array 2 --dependency="afterok:$first" --time=10 > /dev/null
echo spoilt > "$work/edited.toml"
scontrol release "$first"
await queue_is_empty
"$GGN" sweep "$work/sweep.toml" --out "$work/local" > /dev/null 2>&1
without_times "$work/local/runs.csv" > "$work/expected"
without_times "$work/out/merged/runs.csv" | cmp - "$work/expected"
echo "After resubmitting it, the $(($(wc -l < "$work/expected") - 1)) merged rows equal a local run's, on $(sinfo --version)."

[[ -n ${PYTHON:-} ]] || exit 0
mkdir "$work/study"
printf 'var a b in [0, 2]\na + b^2 = 4\n' > "$work/study/small.ggn"
cat > "$work/study/study.py" <<'PYTHON'
import ggn

def make(unknowns, m, n, rng):
    matrix = rng.normal(size=(m, unknowns))
    return ggn.Problem(lambda x: matrix @ x - matrix[:, -n:].sum(axis=1))

parts = [{"family": "mine", "unknowns": 20, "m": 10, "n": 2, "noise": [0, 0.01]}, {"models": "*.ggn"}]
methods = [{"name": "search", "grid": {"effort": [0.1, 1]}}]
ggn.sweep({"part": parts, "methods": methods}, "local", families={"mine": make})
PYTHON
"$submit" "$work/study/study.py" "$work/study/out" 3 > /dev/null
await queue_is_empty
(cd "$work/study" && "$PYTHON" study.py)
without_times "$work/study/out/merged/runs.csv" | cmp - <(without_times "$work/study/local/runs.csv")
echo "So do those of a study in Python, with a family of its own, noise, a grid and a model."

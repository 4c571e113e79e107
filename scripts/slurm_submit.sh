#!/usr/bin/env bash
# Submits a sweep as a Slurm job array of K shards, and a merge that waits for them.
#
#   scripts/slurm_submit.sh FILE.toml OUT K [sbatch options, such as --time=2:00:00 --cpus-per-task=8]
#
# FILE may also be a Python script that calls ggn.sweep once; PYTHON runs it, by default python3.
# OUT gets shard-1 to shard-K, logs, merged, and a copy of FILE as it is now. If a task is lost, the
# merge names its shard: submit again, and finished rows are kept. TASKS=2,5 or --array=2,5 submits
# only those shards. --array, --dependency, --begin, --hold, --output and --error are for the array
# alone. GGN is the binary, by default the ggn on PATH. Prints the ids of the array and the merge.
set -euo pipefail

if [[ $# -lt 3 || ! $3 =~ ^[1-9][0-9]*$ ]]; then
    sed -n '2,10s/^# \{0,1\}//p' "$0" >&2
    exit 2
fi
source=$(realpath -e -- "$1")
mkdir -p -- "$2/logs"
out=$(realpath -- "$2")
count=$3
shift 3
# A job may start in another folder. Links stay as they are, since a virtual environment's Python is one.
locate() {
    local path
    path=$(command -v -- "$1") || { echo "cannot find $1; set $2" >&2; return 2; }
    [[ $path == /* ]] && echo "$path" || echo "$PWD/$path"
}
ggn=$(locate "${GGN:-ggn}" GGN)
python=python3
[[ $source != *.py ]] || python=$(locate "${PYTHON:-python3}" PYTHON)
# Slurm reads % in a log's name as a pattern.
logs=${out//%/%%}/logs

# A queued task must not see a later edit. The name follows the text, so no submission changes another's.
[[ $source == *.py ]] && kind=py || kind=toml
definition=$out/definition-$(cksum < "$source" | tr ' ' -).$kind
[[ -e $definition ]] || cp -- "$source" "$definition"
here=$(realpath -- "${GGN_HERE:-$(dirname -- "$source")}")

# sbatch takes a value after a space, after = or joined to a short option. It lets long names be cut short, and
# short ones be joined.
shared=()
options=("$@")
is_cut_from() { [[ ${#1} -gt 3 && $2 == "$1"* ]]; }
while (($#)); do
    word=$1
    shift
    if [[ $word == --* ]]; then
        is_cut_from "$word" --hold && continue
        for name in --array --begin --dependency --error --output; do
            is_cut_from "${word%%=*}" "$name" || continue
            [[ $word == *=* ]] || shift || true
            continue 2
        done
        shared+=("$word")
    elif [[ $word =~ ^-([HOQsvW]*)(.?)(.*)$ ]]; then
        flags=${BASH_REMATCH[1]//H/} letter=${BASH_REMATCH[2]} value=${BASH_REMATCH[3]}
        [[ -z $flags ]] || shared+=("-$flags")
        # -k alone may go without a value.
        if [[ $letter == [^k] && -z $value ]]; then value=${1-}; shift || true; fi
        [[ -z $letter || $letter == [abdeo] ]] || shared+=("-$letter$value")
    else
        shared+=("$word")
    fi
done

# Paths reach the jobs as arguments, never as part of a script's text. A later option overrides an earlier one.
array=$(sbatch --job-name=ggn-sweep --array="${TASKS:-1-$count}" --output="$logs/shard-%a.log" \
    --open-mode=append ${options[@]+"${options[@]}"} --parsable /dev/stdin "$ggn" "$definition" "$out" "$count" "$here" "$python" <<'JOB'
#!/bin/sh
export GGN_HERE="$5"
case $2 in *.py)
    export GGN_SHARD="$SLURM_ARRAY_TASK_ID/$4" GGN_OUT="$3/shard-$SLURM_ARRAY_TASK_ID" PYTHONPATH="$5${PYTHONPATH:+:$PYTHONPATH}"
    exec "$6" "$2" ;;
esac
exec "$1" sweep "$2" --out "$3/shard-$SLURM_ARRAY_TASK_ID" --shard "$SLURM_ARRAY_TASK_ID/$4" \
    --threads "${SLURM_CPUS_PER_TASK:-1}"
JOB
)
array=${array%%;*}

shards=()
for ((index = 1; index <= count; index++)); do shards+=("$out/shard-$index"); done
# sbatch reads this variable as it does --array.
unset SBATCH_ARRAY_INX
merge=$(sbatch ${shared[@]+"${shared[@]}"} --parsable --job-name=ggn-merge --dependency="afterany:$array" \
    --output="$logs/merge.log" /dev/stdin "$ggn" merge "${shards[@]}" --out "$out/merged" <<'JOB'
#!/bin/sh
exec "$@"
JOB
)
echo "$array ${merge%%;*}"

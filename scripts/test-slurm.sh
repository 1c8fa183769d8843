#!/usr/bin/env bash
# Submits a config, cancels one task, and resumes.
#   scripts/slurm-cluster.sh scripts/test-slurm.sh target/debug/experiments
set -euo pipefail
: "${SLURM_CONF:?run this through scripts/slurm-cluster.sh}"
experiments=$(realpath "$1")
config=$(realpath "$(dirname "$0")/../experiments/tests/fixtures/small.toml")
example=$(realpath "$(dirname "$0")/../configs/contenders/sinkhorn.py")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
out="it's 100%j \$(touch injected) out"
export OT_OFFLINE=1

expect() { grep -qE -- "$1" <<< "$2" || { printf 'expected /%s/ in:\n%s\n' "$1" "$2" >&2; exit 1; }; }
submit() { "$experiments" submit "$config" --out "$out" --shards 4 --partition main --time 5 --mem 200M --cpus 1 "$@"; }
drain() {
    for _ in $(seq 240); do [ -z "$(squeue --noheader)" ] && return; sleep 0.5; done
    squeue >&2
    exit 1
}

scontrol update PartitionName=main State=DOWN
expect 'submitted 4 of 4 shards \(job [0-9]+, [0-9]+\)' "$(submit)"
expect '^main 5:00 200M 1$' "$(squeue --noheader --format='%P %l %m %C')"
expect 'in the queue already' "$(submit)"
scancel "$(squeue --noheader --sort=i --format=%F | head -1)_1"
scontrol update PartitionName=main State=UP
drain
expect 'missing cell: toy' "$(cat "$out"/small/slurm/merge-*.log)"

expect 'submitted 1 of 4 shards' "$(submit)"
drain
expect 'every cell is stored' "$(submit)"
"$experiments" "$config" --out direct > /dev/null 2>&1
cmp "$out/small/errors.csv" direct/small/errors.csv

# What --print shows must work when it is pasted into a shell.
out="$out printed"
"$experiments" submit "$config" --out "$out" --shards 2 --print | bash -e
drain
cmp "$out/small/errors.csv" direct/small/errors.csv
[ ! -e injected ]

# A contender runs on the node, in the Python of OT_PYTHON.
cat > mine.toml <<END
include = "screenkhorn"
solvers.mine.python = "$example:solve"
END
"$experiments" submit mine.toml --scale smoke --only fig3 --out contest --shards 2
drain
expect ',mine,.*reached' "$(cat contest/mine/raw/fig3-contest.csv)"
echo "Slurm: 1 passed, 0 failed"

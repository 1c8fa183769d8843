#!/usr/bin/env bash
# Makes results/reference/ from the real data sets. It takes hours, needs a quiet machine, and goes
# on where it was stopped. The peers need the Python of scripts/requirements.txt in OT_PYTHON.
#   scripts/reference.sh [CONFIG...]
set -euo pipefail
cd "$(dirname "$0")/.."
work=results/reference-work
reference=results/reference
[ $# -gt 0 ] || set -- screenkhorn group-sparse unbalanced-screening sum-of-norms order-constraints peers dotmark
experiments() { cargo run --quiet -p experiments -- "$@"; }
packed=$(mktemp -d)
trap 'rm -rf "$packed"' EXIT

for name in "$@"; do
    # These changes keep a config within about two hours on 2 cores, and give more trials to close claims.
    case $name in
        screenkhorn) changes=(
            toy.trials=200 greenkhorn.trials=30 otda-digits.trials=5
            'wda-toy.grid.n=[200,500,1000]' wda-toy.trials=50
            'wda-mnist.grid.n=[200,500,1000,2000,4000]' wda-mnist.trials=6
        ) ;;
        group-sparse) changes=(
            {classes,objectives,digits,pie}.'rhos=[0.2,0.8]'
            'classes.grid.gamma=[1e-3,0.1,10]' 'digits.grid.gamma=[1,10,1000]' 'pie.grid.gamma=[0.1,10]'
            {classes,digits,digit-blocks,pie}.trials=3
            class-size.trials=20 digit-trace.trials=30 lower-bound.trials=100
        ) ;;
        unbalanced-screening) changes=(combinations.trials=200 fista.trials=50 cd.trials=10 lbfgsb-l2.trials=3) ;;
        sum-of-norms) changes=(
            balanced.'methods=["l1l2","l1l2-converged","lpl1","sinkhorn","son"]'
            paths-relaxed.trials=80 digits.trials=30
        ) ;;
        *) changes=() ;;
    esac
    experiments "configs/$name.toml" --scale paper --out $work ${changes[@]+"${changes[@]/#/--set=}"}

    # What is published is drawn from the packed cells, so that anyone can draw it again.
    python3 scripts/reference.py pack "$work/$name" "$packed/$name"
    rm -rf "${reference:?}/$name"
    experiments report "$packed/$name" --out $reference >/dev/null
    cp "$packed/$name/cells.jsonl.gz" "$reference/$name"
    # The packed cells lack the points of real data, so only the run's own pictures show them.
    cp "$work/$name"/*.png "$reference/$name"
    python3 scripts/reference.py trim $reference
done
python3 scripts/reference.py describe $reference

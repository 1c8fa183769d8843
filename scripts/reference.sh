#!/usr/bin/env bash
# Runs configs on the real data sets, and adds them to results/reference/. It takes hours, needs a quiet
# machine, and goes on where it was stopped. The peers and Screenkhorn's WDA need the Python of scripts/requirements.txt in OT_PYTHON.
#   scripts/reference.sh [CONFIG...]
#   ONLY=table3 scripts/reference.sh CONFIG     runs only these items
#   PART=toy scripts/reference.sh CONFIG        runs only this experiment
#   REDRAW=1 scripts/reference.sh [CONFIG...]   runs nothing, and judges the stored rows by today's configs
set -euo pipefail
cd "$(dirname "$0")/.."
work=results/reference-work
reference=results/reference
[ $# -gt 0 ] || set -- $(printf '%s\n' configs/*/claims.toml | cut -d/ -f2) peers dotmark
experiments() { cargo run --quiet -p experiments -- "$@"; }
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

for name in "$@"; do
    # These changes keep a config within about two hours on 2 cores, and give more trials to close claims.
    case $name in
        screenkhorn) changes=(
            toy.trials=200 greenkhorn.trials=30
            'otda-digits.grid.n=[200,500,1000,2000]' otda-digits.trials=5
            'otda-toy.grid.n=[200,500,1000,2000,3000]' otda-toy.trials=5
            'wda-python.grid.n=[200,500,1000]' wda-python.trials=10
            'wda-toy.grid.n=[200,500,1000]' wda-toy.trials=50
            'wda-mnist.grid.n=[200,500,1000,2000,4000]' wda-mnist.trials=6
        ) ;;
        group-sparse) changes=(
            {classes,objectives,digit-budgets,pie}.'rhos=[0.2,0.8]'
            'classes.grid.gamma=[1e-3,0.1,10]' 'digits.grid.gamma=[10]' 'digit-budgets.grid.gamma=[1,10,1000]' 'pie.grid.gamma=[0.1,10]'
            {classes,digits,digit-blocks,digit-budgets,block-budgets,pie}.trials=3
            lower-bound.trials=100 digit-trace.trials=40
        ) ;;
        unbalanced-screening) changes=(combinations.trials=200 fista.trials=10 cd.trials=10 lbfgsb-l2.trials=3) ;;
        sum-of-norms) changes=(
            balanced.'methods=["l1l2","l1l2-converged","lpl1","sinkhorn","son"]'
            paths-relaxed.trials=80 digits.trials=30 scaling.trials=3
        ) ;;
        *) changes=() ;;
    esac
    if [ -n "${PART:-}" ]; then
        changes+=("items.part={title='', tables=[{from='$PART', values='trial'}]}")
        ONLY=part
    fi
    if [ -n "${REDRAW:-}" ]; then
        drawn=("$reference/$name" --config "configs/$name.toml" --out $reference)
    else
        (
            # They would hold the peers to older kernels than ours.
            [ "$name" != peers ] || unset OPENBLAS_CORETYPE OPENBLAS_L2_SIZE
            experiments "configs/$name.toml" --scale paper --out $work ${ONLY:+--only "$ONLY"} ${changes[@]+"${changes[@]/#/--set=}"}
        )
        # What is published is drawn from the packed cells, so that anyone can draw it again.
        python3 scripts/reference.py pack "$work/$name" "$scratch/packed/$name"
        drawn=("$scratch/packed/$name" --add --config "configs/$name.toml" --out $reference)
    fi
    # The packed cells lack the points of real data, so only a run's own pictures show them.
    mkdir "$scratch/pictures-$name"
    if [ "$name" = sum-of-norms ]; then
        for folder in $reference $work; do cp "$folder/$name"/fig4*.png "$scratch/pictures-$name" 2>/dev/null || true; done
    fi
    experiments report "${drawn[@]}" >/dev/null
    cp -R "$scratch/pictures-$name/." "$reference/$name"
    python3 scripts/reference.py pack "$reference/$name" "$reference/$name"
    python3 scripts/reference.py trim $reference
done
python3 scripts/reference.py describe $reference
cp $reference/index.speed.csv configs/reference.csv

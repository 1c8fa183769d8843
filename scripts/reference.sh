#!/usr/bin/env bash
# Makes results/reference/ from the real data sets. It takes hours, needs a quiet machine, and goes
# on where it was stopped.
#   scripts/reference.sh [PAPER...]
set -euo pipefail
cd "$(dirname "$0")/.."
work=results/reference-work
reference=results/reference
[ $# -gt 0 ] || set -- screenkhorn group-sparse unbalanced-screening sum-of-norms order-constraints

# The index lists the folders beside it, so those that are not run again must be there too.
mkdir -p $work
for folder in "$reference"/*/manifest.json; do
    folder=$(dirname "$folder")
    [ ! -d "$folder" ] || [ -d "$work/${folder##*/}" ] || cp -R "$folder" $work
done

for paper in "$@"; do
    # In full, these items would take well over half an hour on 2 cores.
    case $paper in
        screenkhorn) reduced=('wda-toy.grid.n=[200,500,1000,2000]' wda-toy.trials=10 wda-mnist.trials=1) ;;
        group-sparse) reduced=('classes.grid.classes=[10,20,40,80,160,320,640]') ;;
        unbalanced-screening) reduced=(lbfgsb-{l2,kl}.trials=2) ;;
        *) reduced=() ;;
    esac
    cargo run --quiet -p experiments -- "configs/$paper.toml" --scale paper --out $work ${reduced[@]+"${reduced[@]/#/--set=}"}

    rm -rf "${reference:?}/$paper"
    mkdir -p "$reference/$paper"
    cp "$work/$paper"/{*.csv,*.png,*.svg,*.pdf,*.tex,manifest.json,report.md} "$reference/$paper"
    if [ "$paper" = sum-of-norms ]; then
        # Its marks are the records of the path-based set, which are not ours to pass on.
        awk -F, 'NR == 1 { while ($++mark != "mark"); } NR == 1 || $mark == ""' \
            "$work/$paper/fig4.csv" >"$reference/$paper/fig4.csv"
    fi
done
cp $work/index.md $reference

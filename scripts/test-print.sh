#!/usr/bin/env bash
# Compiles every table with pdflatex, and renders every figure's PDF, of the five papers and of a config
# whose texts are awkward. The tables of the reference run must fit a page too.
#   scripts/test-print.sh BINARY
set -euo pipefail
binary=$(realpath "$1")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
fail() { echo "$1" >&2; exit 1; }

cat >"$work/awkward.toml" <<'END'
title = "Awkward"
data.cloud = { gaussians = [{ mean = [0, 0], deviation = 1 }], stand_in = '100% \input{x} & more' }
labels = { seconds = 'time_in_s #1 $x^2$ ~ <a|b> "q"', case = "αβγ ΔΩ η é ß 中" }
items.table = { title = "50%\n\\end{document}", tables = [{ title = '\bye {', from = "race", rows = ["case", "method"], values = "seconds" }] }
items.figure = { title = "Title", panels = [{ kind = "dots", from = "race", x = "method", y = "seconds", series = "case" }] }

[experiments.race]
kind = "methods"
problem = "entropic"
source = "cloud"
target = "cloud"
n = 5
cases = [{ name = '[a_b]%c&d#e\f{g}', eta = 1 }, { name = "*λ</text>", eta = 2 }]
methods = ["auto", "sinkhorn"]
baseline = "sinkhorn"
tolerances = 1e-6
trials = 3
END
papers=$(cd "$(dirname "$0")/../configs" && dirname */claims.toml)
"$binary" "$work/awkward.toml" $papers \
    --scale smoke --offline --out "$work/results" >"$work/log" 2>&1 || fail "$(cat "$work/log")"
# At the papers' scale the tables are far longer.
"$binary" report "$(dirname "$0")/../results/reference" --out "$work/published" >"$work/log" 2>&1 || fail "$(cat "$work/log")"
cd "$work"

for table in {results,published}/*/*.tex; do
    printf '%s\n' '\documentclass{article}\usepackage{booktabs}\begin{document}' "\\input{$table}" '\end{document}' >page.tex
    pdflatex -interaction=nonstopmode -halt-on-error page.tex >log || fail "$table: $(tail -20 log)"
    ! grep -A1 -E 'Overfull|Float too large' page.log || fail "$table does not fit the page"
    [ "$table" != results/awkward/table.tex ] || pdftotext page.pdf table.txt
done
grep -qF ']%c&d#e\f' table.txt || fail "the table has lost its text: $(cat table.txt)"

for figure in results/*.pdf results/*/*.pdf; do
    pdftoppm -r 30 -png "$figure" page 2>log
    [ ! -s log ] || fail "$figure: $(cat log)"
    pdffonts "$figure" >fonts
    grep -q 'DejaVuSans  *TrueType .* yes yes yes' fonts || fail "$figure: its font is not embedded as a simple one"
    ! grep -E 'CID|Identity|Type 3' fonts || fail "$figure has a font that publishers refuse"
    python3 -c 'import sys, xml.dom.minidom as xml; xml.parse(sys.argv[1])' "${figure%.pdf}.svg"
done
printf '%s\n' '\documentclass{article}\usepackage{graphicx}\begin{document}' '\includegraphics{results/awkward/figure.pdf}' '\end{document}' >page.tex
pdflatex -interaction=nonstopmode -halt-on-error page.tex >log || fail "the figure cannot be included: $(tail -20 log)"
! grep -i warning log || fail "pdflatex warns of the figure"
pdftotext results/awkward/figure.pdf - | grep -qF '*λ</text>' || fail "the figure's text cannot be selected"
echo "Every table fits its page, and every figure renders."

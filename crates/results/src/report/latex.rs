//! Tables as LaTeX that needs only booktabs. All text is escaped here and only here.

use super::fitting::{Fit, Room};
use super::grid::{Column, Entry, Grid};
use crate::layout::Item;
use crate::misses::MARK;

/// A file for `\input`, with each grid under its title, and the notes that must go with them.
pub(super) fn document(item: &Item, grids: &[(&str, Grid)], notes: &[&str]) -> String {
    let room = Room::of(item);
    let mut parts = Vec::new();
    for (title, grid) in grids {
        let fit = Fit::new(grid, room);
        let mut heading = if title.is_empty() {
            String::new()
        } else {
            format!("{}\\par\\nopagebreak\n", text(title))
        };
        for rows in &fit.rows {
            for columns in &fit.columns {
                parts.push(
                    std::mem::take(&mut heading)
                        + &tabular(grid, &fit, &grid.rows[rows.clone()], columns),
                );
            }
        }
    }
    parts.extend(notes.iter().map(|note| format!("{{\\raggedright {}\\par}}", text(note))));
    let needs = if item.shows_intervals() { "; brackets are 95\\% intervals" } else { "" };
    let Room { font_size, column_gap, .. } = room;
    format!(
        "% {}\n% Needs \\usepackage{{booktabs}}. Bold is the best{needs}.\n\
         {{\\fontsize{{{font_size}}}{{{:.1}}}\\selectfont\\setlength{{\\tabcolsep}}{{{:.1}pt}}\\setlength{{\\parindent}}{{0pt}}%\n{}\n\\par}}\n",
        text(&item.title),
        room.line_height(),
        column_gap / 2.0,
        parts.join("\n\\par\\medskip\n")
    )
}

/// Of these rows, and of the columns at these places.
fn tabular(grid: &Grid, fit: &Fit, rows: &[Vec<Entry>], places: &[usize]) -> String {
    let align = |&k: &usize| {
        if k >= grid.keys && grid.rows.iter().any(|row| row[k].is_number) { 'r' } else { 'l' }
    };
    let columns: Vec<&Column> = places.iter().map(|&k| &grid.columns[k]).collect();
    let mut lines = vec![
        format!("\\begin{{tabular}}{{{}}}", places.iter().map(align).collect::<String>()),
        "\\toprule".into(),
    ];
    lines.extend(group_lines(&columns));
    lines.push(line(
        columns.iter().map(|column| stacked(&Fit::heading_lines(&column.name), "b", 'c')),
    ));
    lines.push("\\midrule".into());
    for (k, row) in rows.iter().enumerate() {
        // A name that the row above has too is left out, but for the last.
        let above = k.checked_sub(1).map_or(&[][..], |k| &rows[k][..grid.keys.saturating_sub(1)]);
        let repeated =
            above.iter().zip(row).take_while(|(above, cell)| above.text == cell.text).count();
        if repeated == 0 && !above.is_empty() {
            lines.push("\\addlinespace".into());
        }
        lines.push(line(
            places.iter().map(|&k| if k < repeated { String::new() } else { entry(&row[k], fit) }),
        ));
    }
    lines.push("\\bottomrule\n\\end{tabular}".into());
    lines.join("\n")
}

/// The braces keep a first `[` or `*` from being read as an option of the line before.
fn line(cells: impl Iterator<Item = String>) -> String {
    format!("{{}}{} \\\\", cells.collect::<Vec<_>>().join(" & "))
}

/// The headings that span several columns, and the rules below them.
fn group_lines(columns: &[&Column]) -> Option<String> {
    let (mut cells, mut rules, mut first) = (Vec::new(), String::new(), 1);
    for span in columns.chunk_by(|left, right| left.group == right.group) {
        cells.push(format!(
            "\\multicolumn{{{}}}{{c}}{{{}}}",
            span.len(),
            stacked(&Fit::heading_lines(&span[0].group), "b", 'c')
        ));
        if !span[0].group.is_empty() {
            rules += &format!("\\cmidrule(lr){{{first}-{}}}", first + span.len() - 1);
        }
        first += span.len();
    }
    (!rules.is_empty()).then(|| format!("{} \\\\\n{rules}", cells.join(" & ")))
}

/// Lines of text in one cell. They stand on the line `b` at their bottom, or `t` at their top.
fn stacked(lines: &[String], base: &str, align: char) -> String {
    match &lines.iter().map(|line| text(line)).collect::<Vec<_>>()[..] {
        [] => String::new(),
        [only] => only.clone(),
        lines => format!(
            "\\begin{{tabular}}[{base}]{{@{{}}{align}@{{}}}}{{}}{}\\end{{tabular}}",
            lines.join("\\\\{}")
        ),
    }
}

fn entry(entry: &Entry, fit: &Fit) -> String {
    let mut shown =
        if entry.is_number { number(&entry.text) } else { stacked(&fit.lines(entry), "t", 'l') };
    if entry.has_miss {
        shown += &text(MARK);
    }
    if entry.is_best {
        shown = format!("\\textbf{{\\boldmath {shown}}}");
    }
    match &entry.interval {
        Some([low, high]) => format!(
            "\\begin{{tabular}}[t]{{@{{}}r@{{}}}}{shown}\\\\[-0.8ex]{{\\tiny[{}, {}]}}\\end{{tabular}}",
            number(low),
            number(high)
        ),
        None => shown,
    }
}

fn number(digits: &str) -> String {
    match digits.split_once('e') {
        Some(("1", power)) => format!("$10^{{{power}}}$"),
        Some((mantissa, power)) => format!("${mantissa}{{\\times}}10^{{{power}}}$"),
        None => digits.replace('-', "$-$"),
    }
}

/// Letters and the mathematics that prints them.
const SYMBOLS: &str = r"α\alpha β\beta γ\gamma δ\delta ε\varepsilon ϵ\epsilon ζ\zeta η\eta θ\theta ι\iota κ\kappa λ\lambda
    μ\mu µ\mu ν\nu ξ\xi οo π\pi ρ\rho σ\sigma ς\varsigma τ\tau υ\upsilon φ\varphi ϕ\phi χ\chi ψ\psi ω\omega
    Α\mathrm{A} Β\mathrm{B} Γ\Gamma Δ\Delta Ε\mathrm{E} Ζ\mathrm{Z} Η\mathrm{H} Θ\Theta Ι\mathrm{I} Κ\mathrm{K}
    Λ\Lambda Μ\mathrm{M} Ν\mathrm{N} Ξ\Xi Ο\mathrm{O} Π\Pi Ρ\mathrm{P} Σ\Sigma Τ\mathrm{T} Υ\Upsilon Φ\Phi
    Χ\mathrm{X} Ψ\Psi Ω\Omega ά\acute\alpha έ\acute\varepsilon ή\acute\eta ί\acute\iota ό\acute{o} ύ\acute\upsilon
    ώ\acute\omega ℓ\ell →\to ←\gets −- ×\times ±\pm ·\cdot ≤\le ≥\ge ≈\approx ≠\ne ∞\infty √\surd ‖\|
    ⟨\langle ⟩\rangle ½\frac12 †^\dagger °^\circ ᵀ^\top ⁻^- ⁰^0 ¹^1 ²^2 ³^3 ⁴^4 ⁵^5 ⁶^6 ⁷^7 ⁸^8 ⁹^9
    ₀_0 ₁_1 ₂_2 ₃_3 ₄_4 ₅_5 ₆_6 ₇_7 ₈_8 ₉_9 ᵢ_i ᵤ_u ᵥ_v << >> || \\backslash {\{ }\} ~\sim $\$";

/// The letters beyond ASCII that pdflatex knows without a package.
const KNOWN: &str = "ÀÁÂÃÄÅÆÇÈÉÊËÌÍÎÏÑÒÓÔÕÖØÙÚÛÜÝßàáâãäåæçèéêëìíîïñòóôõöøùúûüýÿĆćČčĚěĞğİıŁłŃńŐőŒœŘřŚśŞşŠšŰűŹźŻżŽž–—‘’“”…";

/// Any other letter is written as its code, which is better than a file that does not compile.
fn text(words: &str) -> String {
    let escape = |letter: char| {
        let symbol = SYMBOLS.split_whitespace().find_map(|entry| entry.strip_prefix(letter));
        match (letter, symbol) {
            (_, Some(symbol)) => format!("${{{symbol}}}$"),
            ('_' | '%' | '&' | '#', _) => format!("\\{letter}"),
            ('^', _) => "\\^{}".into(),
            ('"', _) => "\\texttt{\\char34}".into(),
            // These would join their neighbours in a ligature.
            ('-' | '`' | '\'', _) => format!("{letter}{{}}"),
            _ if letter.is_whitespace() => " ".into(),
            _ if letter.is_ascii_graphic() || KNOWN.contains(letter) => letter.into(),
            _ => format!("[U+{:04X}]", u32::from(letter)),
        }
    };
    words.chars().map(escape).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn users_text_stays_text() {
        assert_eq!(text(r"a_b%&#\{}"), r"a\_b\%\&\#${\backslash}$${\{}$${\}}$");
        assert_eq!(text("η\né--中"), r"${\eta}$ é-{}-{}[U+4E2D]");
    }
}

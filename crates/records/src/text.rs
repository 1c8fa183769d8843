//! Words and numbers for people, and writing them to the terminal.

/// A line of results on standard output. A closed pipe is not worth a panic.
#[macro_export]
macro_rules! say {
    ($($text:tt)*) => {{
        use std::io::Write;
        _ = writeln!(std::io::stdout(), "{}", $crate::text::printable(&format!($($text)*)));
    }};
}

/// A line of progress or a warning on standard error.
#[macro_export]
macro_rules! note {
    ($($text:tt)*) => {{
        use std::io::Write;
        _ = writeln!(std::io::stderr(), "{}", $crate::text::printable(&format!($($text)*)));
    }};
}

/// Keeps escape sequences in users' text away from the terminal.
pub fn printable(text: &str) -> String {
    text.replace(|letter: char| letter.is_control() && !matches!(letter, '\n' | '\t'), "\u{fffd}")
}

/// Text that stays text in HTML and SVG.
pub fn markup(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

pub fn capitalised(text: &str) -> String {
    let mut letters = text.chars();
    letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect()
}

/// A count with its noun, as in "1 cell" and "2 cells".
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// A number for people: four significant digits at most.
pub fn short(value: f64) -> String {
    significant(value, 4)
}

/// At most so many significant digits.
pub fn significant(value: f64, digits: usize) -> String {
    let text = with_digits(value, digits);
    let (mantissa, exponent) = text.split_at(text.find('e').unwrap_or(text.len()));
    let trimmed = if mantissa.contains('.') {
        mantissa.trim_end_matches('0').trim_end_matches('.')
    } else {
        mantissa
    };
    format!("{trimmed}{exponent}")
}

/// Such as `2.2 to 3.6`, or one number if both ends read alike.
pub fn range_in_words(range: [f64; 2]) -> String {
    // A count has no decimals, while a ratio near 1 keeps its zero.
    let words =
        |end: f64| if end.fract() == 0.0 { significant(end, 2) } else { with_digits(end, 2) };
    let [least, most] = range.map(words);
    if least == most { least } else { format!("{least} to {most}") }
}

/// With the zeros at its end, so that a table's numbers line up.
pub fn with_digits(value: f64, digits: usize) -> String {
    if value == 0.0 || !value.is_finite() {
        return (value + 0.0).to_string();
    }
    if (1e-3..1e6).contains(&value.abs()) {
        let decimals = (digits as i32 - 1 - value.abs().log10().floor() as i32).max(0) as usize;
        return format!("{value:.decimals$}");
    }
    format!("{value:.*e}", digits.min(3) - 1)
}

/// Breaks text at its blanks into lines that `fit`; a word that does not stands alone.
pub fn wrap(text: &str, fits: impl Fn(&str) -> bool) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split_whitespace() {
        match lines.last_mut().filter(|line| fits(&format!("{line} {word}"))) {
            Some(line) => *line = format!("{line} {word}"),
            None => lines.push(word.to_owned()),
        }
    }
    lines
}

/// Rows of cells as lines with aligned columns.
pub fn aligned(rows: &[Vec<String>]) -> String {
    let width = |column: usize| {
        let cells = rows.iter().filter_map(|row| row.get(column));
        cells.map(|cell| cell.chars().count()).max().unwrap_or(0)
    };
    let line = |row: &Vec<String>| {
        let cells = row.iter().enumerate().map(|(k, cell)| format!("  {cell:<0$}", width(k)));
        cells.collect::<String>().trim_end().to_owned()
    };
    rows.iter().map(line).collect::<Vec<_>>().join("\n")
}

/// `unknown WHAT 'NAME'`, with a valid name that is near it, and all of them unless they are many.
pub fn unknown<S: AsRef<str>>(
    what: &str,
    name: &str,
    known: impl IntoIterator<Item = S>,
) -> String {
    let known: Vec<S> = known.into_iter().collect();
    let mut seen = std::collections::HashSet::new();
    let known: Vec<&str> = known.iter().map(S::as_ref).filter(|name| seen.insert(*name)).collect();
    let is_cut_short = |other: &&str| name.len() >= 4 && other.starts_with(name);
    let near = near_miss(name, known.clone()).or(known.iter().copied().find(is_cut_short));
    let valid = known.join(", ");
    match near {
        None if known.is_empty() => format!("unknown {what} '{name}'; there is none"),
        None => format!("unknown {what} '{name}' (valid: {valid})"),
        Some(near) if known.len() == 1 || known.len() > 40 => {
            format!("unknown {what} '{name}'; did you mean '{near}'?")
        }
        Some(near) => format!("unknown {what} '{name}'; did you mean '{near}'? (valid: {valid})"),
    }
}

/// The one of `known` that `name` is probably a slip for: one letter away, or a few more if it is long and starts alike.
pub fn near_miss<'k>(name: &str, known: impl IntoIterator<Item = &'k str>) -> Option<&'k str> {
    let name = name.to_lowercase();
    let distance = |other: &&str| strsim::damerau_levenshtein(&name, &other.to_lowercase());
    let is_near = |other: &&str| {
        let starts_alike = other.to_lowercase().chars().next() == name.chars().next();
        let allowed = if starts_alike { 1 + name.len() / 6 } else { usize::from(name.len() > 2) };
        distance(other) <= allowed
    };
    known.into_iter().filter(is_near).min_by_key(distance)
}

/// A word that a POSIX shell reads back unchanged. The libraries for this also quote `--flag=value`, which makes scripts hard to read.
pub fn shell_word(word: &str) -> String {
    let is_plain = |letter: char| letter.is_ascii_alphanumeric() || "_-./:,=+".contains(letter);
    if !word.is_empty() && word.chars().all(is_plain) {
        return word.to_owned();
    }
    format!("'{}'", word.replace('\'', r"'\''"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_words_that_a_shell_would_change_are_quoted() {
        let quoted = ["--out=a/b", "it's $HOME", "~", ""].map(shell_word);
        assert_eq!(quoted, ["--out=a/b", r"'it'\''s $HOME'", "'~'", "''"]);
    }

    #[test]
    fn only_a_near_name_is_offered() {
        let known = ["normalize", "columns", "sum", "greenkhorn", "tolerances", "n"];
        for far in ["omega", "font_size", "std", "screenkhorn", "k"] {
            let message = unknown("key", far, known);
            assert!(!message.contains("did you mean") && message.contains("(valid: "), "{message}");
        }
        for (slip, meant) in
            [("colums", "columns"), ("Normalise", "normalize"), ("toler", "tolerances")]
        {
            assert!(unknown("key", slip, known).contains(&format!("did you mean '{meant}'?")));
        }
    }

    #[test]
    fn numbers_are_short() {
        assert_eq!(
            [0.0, 1500.0, 0.123_456, 1e-9, -2.5e7, 12800.4].map(short),
            ["0", "1500", "0.1235", "1e-9", "-2.5e7", "12800"]
        );
    }
}

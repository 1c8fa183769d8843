//! Writing to the terminal and to files.

use std::io::{BufWriter, Write};
use std::path::Path;

use crate::failure::{Failure, Result};

/// A line of results on standard output. A closed pipe is not worth a panic.
macro_rules! say {
    ($($text:tt)*) => {{
        use std::io::Write;
        _ = writeln!(std::io::stdout(), "{}", $crate::output::printable(&format!($($text)*)));
    }};
}

/// A line of progress or a warning on standard error.
macro_rules! note {
    ($($text:tt)*) => {{
        use std::io::Write;
        _ = writeln!(std::io::stderr(), "{}", $crate::output::printable(&format!($($text)*)));
    }};
}
pub(crate) use {note, say};

/// Keeps escape sequences in users' text away from the terminal.
pub(crate) fn printable(text: &str) -> String {
    text.replace(|letter: char| letter.is_control() && !matches!(letter, '\n' | '\t'), "\u{fffd}")
}

/// Files with this prefix are still being written, or were when their run died.
pub(crate) const PARTIAL: &str = ".partial-";

/// Writes a file that appears whole or not at all, creating its folder.
pub(crate) fn write_atomically(
    path: &Path,
    write: impl FnOnce(&mut dyn Write) -> std::io::Result<()>,
) -> Result<()> {
    let attempt = || {
        if path.metadata().is_ok_and(|existing| !existing.is_file()) {
            // A device or a pipe cannot be replaced.
            let mut stream = BufWriter::new(std::fs::File::create(path)?);
            return write(&mut stream).and_then(|()| stream.flush());
        }
        let folder =
            path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        std::fs::create_dir_all(folder)?;
        let mut partial = BufWriter::new(
            tempfile::Builder::new()
                .prefix(PARTIAL)
                .make_in(folder, |path| std::fs::File::create_new(path))?,
        );
        write(&mut partial)?;
        let partial = partial.into_inner()?;
        partial.as_file().sync_data()?;
        partial.persist(path).map(drop).map_err(|error| error.error)
    };
    attempt().map_err(Failure::io(path))
}

pub(crate) fn write_file(path: &Path, contents: impl AsRef<[u8]>) -> Result<()> {
    write_atomically(path, |file| file.write_all(contents.as_ref()))
}

/// A word that a POSIX shell reads back unchanged.
pub(crate) fn shell_word(word: &str) -> String {
    let plain = !word.is_empty()
        && word.chars().all(|letter| letter.is_ascii_alphanumeric() || "_-./:,=+".contains(letter));
    if plain { word.to_owned() } else { format!("'{}'", word.replace('\'', r"'\''")) }
}

/// A number for people: four significant digits at most.
pub(crate) fn short(value: f64) -> String {
    significant(value, 4)
}

pub(crate) fn significant(value: f64, digits: usize) -> String {
    let trim = |text: &str| {
        if text.contains('.') {
            text.trim_end_matches('0').trim_end_matches('.').to_owned()
        } else {
            text.to_owned()
        }
    };
    if value == 0.0 || !value.is_finite() {
        return (value + 0.0).to_string();
    }
    if (1e-3..1e6).contains(&value.abs()) {
        let decimals = (digits as i32 - 1 - value.abs().log10().floor() as i32).max(0) as usize;
        return trim(&format!("{value:.decimals$}"));
    }
    let text = format!("{value:.*e}", digits.min(3) - 1);
    text.split_once('e')
        .map_or(text.clone(), |(mantissa, exponent)| format!("{}e{exponent}", trim(mantissa)))
}

/// Rows of cells as lines with aligned columns.
pub(crate) fn aligned(rows: &[Vec<String>]) -> String {
    let width = |column: usize| {
        rows.iter()
            .filter_map(|row| row.get(column))
            .map(|cell| cell.chars().count())
            .max()
            .unwrap_or(0)
    };
    let line = |row: &Vec<String>| {
        row.iter()
            .enumerate()
            .map(|(column, cell)| format!("  {cell:<0$}", width(column)))
            .collect::<String>()
            .trim_end()
            .to_owned()
    };
    rows.iter().map(line).collect::<Vec<_>>().join("\n")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_short() {
        assert_eq!(
            [0.0, 1500.0, 0.123_456, 1e-9, -2.5e7, 12800.4].map(short),
            ["0", "1500", "0.1235", "1e-9", "-2.5e7", "12800"]
        );
    }

    #[test]
    fn shell_words_are_quoted() {
        assert_eq!(
            ["a/b.toml", "it's $HOME", ""].map(shell_word),
            ["a/b.toml", r"'it'\''s $HOME'", "''"]
        );
    }
}

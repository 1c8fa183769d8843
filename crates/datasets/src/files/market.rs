//! Matrix Market files.

use super::bytes::check_memory;
use super::numbers;
use super::sparse::Sparse;
use super::variable::Contents;
use crate::error::Parsed;

pub(super) fn recognises(text: &str) -> bool {
    let start = text.trim_start().trim_start_matches('%');
    start.get(..12).is_some_and(|word| word.eq_ignore_ascii_case("MatrixMarket"))
}

struct Line {
    number: usize,
    values: Vec<f64>,
}

fn lines(text: &str) -> impl Iterator<Item = Parsed<Line>> {
    let is_data =
        |(_, line): &(usize, &str)| !matches!(line.trim().chars().next(), None | Some('%'));
    (1..).zip(text.lines()).filter(is_data).map(|(number, line)| {
        let value = |word: &str| {
            word.parse().map_err(|_| format!("line {number}: '{word}' is not a number"))
        };
        Ok(Line { number, values: line.split_whitespace().map(value).collect::<Parsed<_>>()? })
    })
}

pub(super) fn parse(text: &str) -> Parsed<Contents> {
    let banner = text.trim_start().lines().next().unwrap_or_default().to_lowercase();
    let has = |word: &str| banner.split_whitespace().any(|present| present == word);
    if has("complex") {
        return Err("it holds complex numbers; save their real parts".into());
    }
    // A symmetric file lists one triangle, which is mirrored with this sign.
    let mirror = match (has("symmetric") || has("hermitian"), has("skew-symmetric")) {
        (true, _) => Some(1.0),
        (_, true) => Some(-1.0),
        _ => None,
    };
    check_memory(96 * text.lines().count() as u128)?;
    let mut lines = lines(text);
    let sizes = lines.next().ok_or("it has no line of sizes below its banner")??;
    let (shape, stated) = match (&sizes.values[..], has("array")) {
        (&[rows, columns], true) => ([rows as usize, columns as usize], None),
        (&[rows, columns, count], false) => {
            ([rows as usize, columns as usize], Some(count as usize))
        }
        _ => return Err(format!("line {} does not give the matrix's sizes", sizes.number)),
    };
    if stated.is_none() {
        numbers::entries(&shape)?;
    }

    let first_row = |column: usize| mirror.map_or(0, |sign| column + usize::from(sign < 0.0));
    let mut places = (0..shape[1]).flat_map(|column| {
        (first_row(column)..shape[0]).map(move |row| [row as f64, column as f64])
    });
    let (mut matrix, mut count) = (Sparse::new(shape), 0);
    for line in lines {
        let Line { number, values } = line?;
        let (place, value) = match (&values[..], stated) {
            (&[value], None) => (places.next().unwrap_or([-1.0; 2]), value),
            (&[row, column], Some(_)) if has("pattern") => ([row - 1.0, column - 1.0], 1.0),
            (&[row, column, value], Some(_)) => ([row - 1.0, column - 1.0], value),
            _ => {
                return Err(format!(
                    "line {number} has {} values, which is no entry",
                    values.len()
                ));
            }
        };
        let located = |error| format!("line {number}: {error}");
        matrix.add(place, value).map_err(located)?;
        if let Some(sign) = mirror.filter(|_| place[0] != place[1]) {
            matrix.add([place[1], place[0]], sign * value).map_err(located)?;
        }
        count += 1;
    }
    match stated {
        Some(stated) if stated == count => Ok(Contents::Sparse(matrix)),
        None if places.next().is_none() => {
            Ok(Contents::Numbers { shape: shape.to_vec(), values: matrix.values(0.0)? })
        }
        _ => Err(format!(
            "it has {count} entries, which is not what line {} promises; get a whole copy",
            sizes.number
        )),
    }
}

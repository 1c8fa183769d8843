//! Word vectors in the text forms of GloVe and fastText.

use std::collections::{HashMap, HashSet};
use std::io::{BufRead, Read};
use std::path::Path;

use crate::files::bytes;
use crate::{Error, Result};

const MAX_LINE_BYTES: u64 = 1 << 20;

/// Streams a file, gzipped or not, and keeps the vectors of the `wanted` words that it has.
///
/// # Errors
/// If the file cannot be read, or a wanted word's line is malformed.
pub fn read(path: &Path, wanted: &HashSet<&str>) -> Result<HashMap<String, Vec<f64>>> {
    let (mut reader, _) = bytes::open(path)?;
    let (mut vectors, mut bytes, mut dimension) = (HashMap::new(), Vec::new(), None);
    for number in 1.. {
        bytes.clear();
        if vectors.len() == wanted.len()
            || reader
                .by_ref()
                .take(MAX_LINE_BYTES)
                .read_until(b'\n', &mut bytes)
                .map_err(Error::io(path))?
                == 0
        {
            break;
        }
        let line = String::from_utf8_lossy(&bytes);
        let Some((word, rest)) = line.trim_start_matches('\u{feff}').split_once([' ', '\t']) else {
            continue;
        };
        // fastText starts with the number of words and the dimension.
        if let (1, Ok(_), Ok(stated)) =
            (number, word.parse::<usize>(), rest.trim().parse::<usize>())
        {
            dimension = Some(stated);
            continue;
        }
        let dimension = *dimension.get_or_insert_with(|| rest.split_ascii_whitespace().count());
        if !wanted.contains(word) || vectors.contains_key(word) {
            continue;
        }
        let fields: Vec<&str> = rest.split_ascii_whitespace().collect();
        // The largest GloVe file has a few entries of several words, such as "at name@domain.com".
        if fields.len() > dimension && fields[0].parse::<f64>().is_err() {
            continue;
        }
        let vector: Option<Vec<f64>> = fields
            .iter()
            .map(|field| field.parse().ok().filter(|value: &f64| value.is_finite()))
            .collect();
        let vector = vector.filter(|vector| vector.len() == dimension && dimension > 0);
        let fault = || format!("line {number}: '{word}' is not followed by {dimension} numbers");
        vectors.insert(word.to_owned(), vector.ok_or_else(fault).map_err(Error::format(path))?);
    }
    Ok(vectors)
}

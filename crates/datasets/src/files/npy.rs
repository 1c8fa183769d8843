//! NumPy's NPY and NPZ files.

use std::io::{Cursor, Write};

use ndarray_npy::npy::header::{Header, Layout};

use super::bytes::{MAX_UNPACKED_BYTES, unpack};
use super::numbers::{self, NumberClass, Type};
use super::sparse::Sparse;
use super::variable::{Contents, Decode, Variable};
use crate::error::Parsed;

pub(super) const MAGIC: &[u8] = b"\x93NUMPY";

pub(super) fn parse(name: String, mut bytes: &[u8]) -> Parsed<Variable> {
    // The header's parser allocates whatever length is claimed, and is slow on deep nesting.
    let claimed = match bytes.get(6..12) {
        Some(&[1, _, low, high, ..]) => usize::from(u16::from_le_bytes([low, high])),
        Some(&[_, _, a, b, c, d]) => u32::from_le_bytes([a, b, c, d]) as usize,
        _ => usize::MAX,
    };
    let text = numbers::promised(bytes, claimed, 1)?;
    if text.iter().filter(|byte| b"([{".contains(byte)).count() > 6 {
        return Ok(Variable {
            name,
            contents: Contents::Unusable(
                "a structured array (save its columns as plain arrays)".into(),
            ),
        });
    }
    // Python 2 ends each length with an L, as in (6L, 6L).
    let start = if bytes[6] == 1 { 10 } else { 12 };
    let mut header = numbers::promised(bytes, start + claimed, 1)?.to_vec();
    for place in start + 1..header.len() {
        if header[place] == b'L' && header[place - 1].is_ascii_digit() {
            header[place] = b' ';
        }
    }
    bytes = &bytes[header.len()..];
    let Header { type_descriptor, layout, shape } = Header::from_reader(&mut &header[..])
        .map_err(|error| format!("its NPY header is damaged ({error})"))?;
    let count = numbers::entries(&shape)?;
    let descriptor = type_descriptor.as_string().map_or("", String::as_str);
    let code = descriptor.trim_start_matches(['<', '>', '|', '=']);
    let (letter, size) = (
        code.chars().next(),
        code.get(1..).and_then(|size| size.parse::<usize>().ok()).unwrap_or(0),
    );
    let number = |kind, bytes| Type { kind, bytes, big_endian: descriptor.starts_with('>') };
    let contents = match letter {
        Some(letter @ ('f' | 'i' | 'u' | 'b')) => {
            let kind = [('f', NumberClass::Float), ('i', NumberClass::Signed)]
                .iter()
                .find(|pair| pair.0 == letter)
                .map_or(NumberClass::Unsigned, |pair| pair.1);
            let values = number(kind, size).decode(bytes, count)?;
            if layout.is_fortran() {
                Contents::from_column_major(shape, values)?
            } else {
                Contents::Numbers { shape, values }
            }
        }
        Some(letter @ ('U' | 'S')) if size > 0 => {
            let units = number(NumberClass::Unsigned, if letter == 'U' { 4 } else { 1 })
                .decode(bytes, count.saturating_mul(size))?;
            let word = |units: &[f64]| {
                let units = units.iter().map(|&unit| unit as u32).take_while(|&unit| unit != 0);
                // Bytes that are not UTF-8 are taken as Latin-1.
                let bytes = units.clone().map(|unit| unit as u8).collect();
                let decoded = String::from_utf8(bytes).ok().filter(|_| letter == 'S');
                decoded.unwrap_or_else(|| units.filter_map(char::from_u32).collect())
            };
            Contents::Text(units.chunks(size).map(word).collect())
        }
        Some('O') => Contents::Unusable(
            "pickled Python objects (convert them with astype(float) or astype(str))".into(),
        ),
        _ => Contents::Unusable(format!(
            "values of type {type_descriptor}, which are not real numbers"
        )),
    };
    Ok(Variable { name, contents })
}

pub(super) fn parse_archive(bytes: &[u8], decode: Decode) -> Parsed<Vec<Variable>> {
    let damaged = |error: zip::result::ZipError| format!("its ZIP structure is damaged ({error})");
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
    let (mut variables, mut unpacked_bytes) = (Vec::new(), 0_u64);
    for k in 0..archive.len() {
        let member = archive.by_index(k).map_err(damaged)?;
        let file = String::from_utf8_lossy(member.name_raw());
        let Some(name) = file.strip_suffix(".npy").map(str::to_owned) else { continue };
        if !decode.wants(&name) {
            variables.push(Variable { name, contents: Contents::Unread(None) });
            continue;
        }
        unpacked_bytes = unpacked_bytes.saturating_add(member.size());
        if unpacked_bytes > MAX_UNPACKED_BYTES {
            return Err(format!(
                "it unpacks to more than the limit of {MAX_UNPACKED_BYTES} bytes; name the variable as FILE:NAME, or save it as NPY"
            ));
        }
        variables.push(parse(name, &unpack(member)?)?);
    }
    if variables.is_empty() {
        return Err(
            "it is a ZIP archive or a spreadsheet, not NPZ; unpack it, or save the sheet as CSV"
                .into(),
        );
    }
    Ok(scipy_sparse(&variables).transpose()?.map_or(variables, |matrix| {
        vec![Variable { name: String::new(), contents: Contents::Sparse(matrix) }]
    }))
}

/// The matrix of `scipy.sparse.save_npz`, if that is what these variables are.
fn scipy_sparse(variables: &[Variable]) -> Option<Parsed<Sparse>> {
    let find = |name: &str| {
        variables.iter().find(|variable| variable.name == name).map(|variable| &variable.contents)
    };
    let vector = |name| match find(name)? {
        Contents::Numbers { values, .. } => Some(&values[..]),
        _ => None,
    };
    let (Contents::Text(format), &[n, m]) = (find("format")?, vector("shape")?) else {
        return None;
    };
    let (shape, data) = ([n as usize, m as usize], vector("data")?);
    Some(match format.first()?.as_str() {
        format @ ("csr" | "csc") => {
            Sparse::compressed(shape, format == "csr", vector("indptr")?, vector("indices")?, data)
        }
        "coo" => {
            let mut matrix = Sparse::new(shape);
            let mut entries = vector("row")?.iter().zip(vector("col")?).zip(data);
            entries
                .try_for_each(|((&row, &column), &value)| matrix.add([row, column], value))
                .map(|()| matrix)
        }
        other => Err(format!("it is a sparse matrix in {other} format; save it after tocsr()")),
    })
}

/// Starts an NPY file of little-endian `f64` in row-major order; the values follow.
///
/// # Errors
/// If writing fails.
pub fn write_npy_header(
    writer: impl Write,
    (rows, columns): (usize, usize),
) -> std::io::Result<()> {
    let type_descriptor = "'<f8'".parse().map_err(std::io::Error::other)?;
    Header { type_descriptor, layout: Layout::Standard, shape: vec![rows, columns] }
        .write(writer)
        .map_err(std::io::Error::other)
}

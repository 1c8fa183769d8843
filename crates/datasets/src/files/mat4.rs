//! MATLAB's level 4 MAT files (`-v4`).

use super::numbers::{self, NumberClass, Type};
use super::sparse::Sparse;
use super::variable::{Contents, Decode, Variable};
use crate::error::Parsed;

const TEXT: usize = 1;
const SPARSE: usize = 2;

/// What stands before each variable's numbers.
struct Header<'a> {
    number: Type,
    class: usize,
    shape: [usize; 2],
    is_complex: bool,
    name: &'a [u8],
    rest: &'a [u8],
}

impl<'a> Header<'a> {
    fn read(bytes: &'a [u8]) -> Option<Self> {
        // The first field is small, so its first bytes are zero in a big-endian file, and its last are not.
        let big_endian = matches!(bytes, [0, 0, 3 | 4, ..]);
        let fields =
            Type { kind: NumberClass::Unsigned, bytes: 4, big_endian }.decode(bytes, 5).ok()?;
        let [code, rows, columns, complex, name_length] =
            [0, 1, 2, 3, 4].map(|k| fields[k] as usize);
        let (kind, size) = match code / 10 - 100 * usize::from(big_endian && code >= 1000) {
            0 => (NumberClass::Float, 8),
            1 => (NumberClass::Float, 4),
            2 => (NumberClass::Signed, 4),
            3 => (NumberClass::Signed, 2),
            4 => (NumberClass::Unsigned, 2),
            5 => (NumberClass::Unsigned, 1),
            _ => return None,
        };
        let (name, rest) = bytes[20..].split_at_checked(name_length)?;
        let name = name.strip_suffix(&[0]).filter(|name| !name.is_empty())?;
        let header = Self {
            number: Type { kind, bytes: size, big_endian },
            class: code % 10,
            shape: [rows, columns],
            is_complex: complex == 1,
            name,
            rest,
        };
        (header.class <= SPARSE && complex <= 1 && name.is_ascii()).then_some(header)
    }

    fn contents(&self) -> Parsed<Contents> {
        if self.is_complex {
            return Ok(Contents::Unusable("complex numbers".into()));
        }
        let values = self.number.decode(self.rest, numbers::entries(&self.shape)?)?;
        let contents = Contents::from_column_major(self.shape.to_vec(), values)?;
        match (self.class, contents) {
            (TEXT, contents) => Ok(contents.into_text()),
            (SPARSE, Contents::Numbers { values, .. }) if self.shape[1] == 3 => sparse(&values),
            (SPARSE, _) => Ok(Contents::Unusable("complex numbers".into())),
            (_, contents) => Ok(contents),
        }
    }
}

/// From a row, a column and a value for each entry; the last gives the shape.
fn sparse(values: &[f64]) -> Parsed<Contents> {
    let (last, entries) =
        values.as_chunks::<3>().0.split_last().ok_or("its sparse matrix is empty")?;
    let mut matrix = Sparse::new([last[0] as usize, last[1] as usize]);
    for &[row, column, value] in entries {
        matrix.add([row - 1.0, column - 1.0], value)?;
    }
    Ok(Contents::Sparse(matrix))
}

pub(super) fn recognises(bytes: &[u8]) -> bool {
    Header::read(bytes).is_some()
}

pub(super) fn parse(mut bytes: &[u8], decode: Decode) -> Parsed<Vec<Variable>> {
    let mut variables = Vec::new();
    while !bytes.is_empty() {
        let header = Header::read(bytes).ok_or("a variable's header is damaged or cut short")?;
        let count = numbers::entries(&header.shape)? * (1 + usize::from(header.is_complex));
        let size = numbers::promised(header.rest, count, header.number.bytes)?.len();
        let name = String::from_utf8_lossy(header.name).into_owned();
        let contents =
            if decode.wants(&name) { header.contents()? } else { Contents::Unread(None) };
        variables.push(Variable { name, contents });
        bytes = &header.rest[size..];
    }
    Ok(variables)
}

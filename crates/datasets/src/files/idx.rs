//! The IDX format of MNIST.

use super::numbers::{self, Kind, Type};
use super::variable::{Contents, Variable};
use crate::error::Parsed;

pub(super) fn recognises(bytes: &[u8]) -> bool {
    matches!(bytes, [0, 0, 8 | 9 | 11..=14, 1..=4, ..])
}

/// The shape, and the data after the header.
pub(crate) fn split(bytes: &[u8]) -> Parsed<(Vec<usize>, &[u8])> {
    if !recognises(bytes) {
        return Err("it is not an IDX file".into());
    }
    let sizes = numbers::promised(&bytes[4..], bytes[3].into(), 4)?;
    Ok((
        sizes.as_chunks().0.iter().map(|&size| u32::from_be_bytes(size) as usize).collect(),
        &bytes[4 + sizes.len()..],
    ))
}

pub(super) fn parse(bytes: &[u8]) -> Parsed<Variable> {
    let (shape, data) = split(bytes)?;
    let (kind, bytes) = match bytes[2] {
        8 => (Kind::Unsigned, 1),
        9 => (Kind::Signed, 1),
        11 => (Kind::Signed, 2),
        12 => (Kind::Signed, 4),
        13 => (Kind::Float, 4),
        _ => (Kind::Float, 8),
    };
    let values = Type { kind, bytes, big_endian: true }.decode(data, numbers::entries(&shape)?)?;
    Ok(Variable { name: String::new(), contents: Contents::Numbers { shape, values } })
}

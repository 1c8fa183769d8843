//! The IDX format of MNIST.

use super::numbers::{self, NumberClass, Type};
use super::variable::{Contents, Variable};
use crate::error::Parsed;

pub(super) fn recognises(bytes: &[u8]) -> bool {
    matches!(bytes, [0, 0, 8 | 9 | 11..=14, 1..=4, ..])
}

/// Of bytes that it [`recognises`].
pub(super) fn parse(bytes: &[u8]) -> Parsed<Variable> {
    let sizes = numbers::promised(&bytes[4..], bytes[3].into(), 4)?;
    let shape: Vec<usize> =
        sizes.as_chunks().0.iter().map(|&size| u32::from_be_bytes(size) as usize).collect();
    let data = &bytes[4 + sizes.len()..];
    let (kind, bytes) = match bytes[2] {
        8 => (NumberClass::Unsigned, 1),
        9 => (NumberClass::Signed, 1),
        11 => (NumberClass::Signed, 2),
        12 => (NumberClass::Signed, 4),
        13 => (NumberClass::Float, 4),
        _ => (NumberClass::Float, 8),
    };
    let values = Type { kind, bytes, big_endian: true }.decode(data, numbers::entries(&shape)?)?;
    Ok(Variable { name: String::new(), contents: Contents::Numbers { shape, values } })
}

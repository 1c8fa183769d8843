//! Binary numbers of any type, and the size limit on arrays.

use super::bytes::check_memory;
use crate::error::Parsed;

/// The most entries of one array: 16 GiB as `f64`.
const MAX_ENTRIES: usize = 1 << 31;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum NumberClass {
    Float,
    Signed,
    Unsigned,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Type {
    pub(super) kind: NumberClass,
    pub(super) bytes: usize,
    pub(super) big_endian: bool,
}

/// The product of `shape`, if it is within the limit.
pub(super) fn entries(shape: &[usize]) -> Parsed<usize> {
    let count = shape
        .iter()
        .try_fold(1_usize, |count, &len| count.checked_mul(len.max(1)))
        .filter(|&count| count <= MAX_ENTRIES);
    count.map(|_| shape.iter().product()).ok_or_else(|| {
        format!("an array of shape {shape:?} is past the limit of {MAX_ENTRIES} entries")
    })
}

/// As [`entries`], if that many `f64` also fit in memory.
pub(super) fn storable(shape: &[usize]) -> Parsed<usize> {
    let count = entries(shape)?;
    check_memory(8 * count as u128)?;
    Ok(count)
}

/// The first `count` items of `size` bytes, which a header has promised.
pub(super) fn promised(data: &[u8], count: usize, size: usize) -> Parsed<&[u8]> {
    let needed = count.saturating_mul(size);
    data.get(..needed).ok_or_else(|| {
        format!(
            "its header promises {needed} bytes of data, but only {} follow; the file is cut short",
            data.len()
        )
    })
}

impl Type {
    pub(super) fn decode(self, data: &[u8], count: usize) -> Parsed<Vec<f64>> {
        fn all<const N: usize>(
            data: &[u8],
            big_endian: bool,
            convert: impl Fn([u8; N]) -> f64,
        ) -> Vec<f64> {
            let one = |mut bytes: [u8; N]| {
                if big_endian {
                    bytes.reverse();
                }
                convert(bytes)
            };
            data.as_chunks().0.iter().copied().map(one).collect()
        }
        let (data, big) = (promised(data, count, self.bytes)?, self.big_endian);
        check_memory(8 * count as u128)?;
        Ok(match (self.kind, self.bytes) {
            (NumberClass::Float, 2) => {
                all(data, big, |bytes| half::f16::from_le_bytes(bytes).into())
            }
            (NumberClass::Float, 4) => all(data, big, |bytes| f32::from_le_bytes(bytes).into()),
            (NumberClass::Float, 8) => all(data, big, f64::from_le_bytes),
            (NumberClass::Signed, 1) => all(data, big, |bytes| i8::from_le_bytes(bytes).into()),
            (NumberClass::Signed, 2) => all(data, big, |bytes| i16::from_le_bytes(bytes).into()),
            (NumberClass::Signed, 4) => all(data, big, |bytes| i32::from_le_bytes(bytes).into()),
            (NumberClass::Signed, 8) => all(data, big, |bytes| i64::from_le_bytes(bytes) as f64),
            (NumberClass::Unsigned, 1) => all(data, big, |[byte]| byte.into()),
            (NumberClass::Unsigned, 2) => all(data, big, |bytes| u16::from_le_bytes(bytes).into()),
            (NumberClass::Unsigned, 4) => all(data, big, |bytes| u32::from_le_bytes(bytes).into()),
            (NumberClass::Unsigned, 8) => all(data, big, |bytes| u64::from_le_bytes(bytes) as f64),
            (_, bytes) => {
                return Err(format!(
                    "numbers of {bytes} bytes differ between platforms; save the array as float64"
                ));
            }
        })
    }
}

/// A number as a label, spelled the same however it was stored.
pub(super) fn label(value: f64) -> Parsed<String> {
    // Larger integers have been rounded, which could merge classes.
    if value.abs() <= 9e15 {
        Ok((value + 0.0).to_string())
    } else {
        Err(format!("{value} cannot be a label; use words or integers below 9e15"))
    }
}

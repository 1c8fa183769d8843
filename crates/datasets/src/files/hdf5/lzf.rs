//! LZF, the compression that h5py brings along. The crates for it are no longer kept.

/// `None` if the data are damaged, or unpack to more than `limit` bytes.
pub(super) fn unpack(mut packed: &[u8], limit: usize) -> Option<Vec<u8>> {
    let mut bytes = Vec::new();
    while let Some(&control) = packed.split_off_first() {
        let (length, low_bits) = (usize::from(control >> 5), usize::from(control & 0x1f));
        if length == 0 {
            bytes.extend_from_slice(packed.split_off(..low_bits + 1)?);
            continue;
        }
        let extra = if length == 7 { *packed.split_off_first()? } else { 0 };
        let distance = (low_bits << 8) + usize::from(*packed.split_off_first()?) + 1;
        let start = bytes.len().checked_sub(distance)?;
        // A copy may overlap what it writes.
        for place in start..start + length + usize::from(extra) + 2 {
            bytes.push(bytes[place]);
        }
        if bytes.len() > limit {
            return None;
        }
    }
    Some(bytes)
}

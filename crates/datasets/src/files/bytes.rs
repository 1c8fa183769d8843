//! Reading whole files, unpacked, within limits.

use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::path::Path;

use crate::error::Parsed;
use crate::{Error, Result};

/// The largest file that is read into memory.
const MAX_FILE_BYTES: u64 = 16 << 30;
/// The most that a compressed file, or a compressed part of one, may unpack to.
pub(crate) const MAX_UNPACKED_BYTES: u64 = 4 << 30;

/// Refuses a need for more memory than the process may use.
pub(crate) fn check_memory(bytes: u128) -> Parsed<()> {
    ot_memory::check(bytes).map_err(|shortage| {
        format!("reading it {shortage}; use a part of it, or allow more memory")
    })
}

/// A file's contents, through gzip or bzip2 if it is packed; the flag says whether it is.
pub(crate) fn open(path: &Path) -> Result<(Box<dyn BufRead>, bool)> {
    let mut reader = BufReader::with_capacity(1 << 16, File::open(path).map_err(Error::io(path))?);
    Ok(match reader.fill_buf().map_err(Error::io(path))? {
        [0x1f, 0x8b, ..] => {
            (Box::new(BufReader::new(flate2::bufread::MultiGzDecoder::new(reader))), true)
        }
        [b'B', b'Z', b'h', b'1'..=b'9', b'1', b'A', ..] => {
            (Box::new(BufReader::new(bzip2::bufread::MultiBzDecoder::new(reader))), true)
        }
        _ => (Box::new(reader), false),
    })
}

pub(crate) fn read(path: &Path) -> Result<Vec<u8>> {
    let (reader, packed) = open(path)?;
    if packed {
        return unpack(reader).map_err(Error::format(path));
    }
    let size = path.metadata().map_err(Error::io(path))?.len();
    let too_large =
        || Error::format(path)(format!("it is larger than the limit of {MAX_FILE_BYTES} bytes"));
    if size > MAX_FILE_BYTES {
        return Err(too_large());
    }
    check_memory(size.into()).map_err(Error::format(path))?;
    let mut bytes = Vec::with_capacity(size as usize);
    read_up_to(MAX_FILE_BYTES + 1, reader, &mut bytes)
        .map_err(Error::io(path))?
        .map_err(Error::format(path))?;
    if bytes.len() as u64 > MAX_FILE_BYTES { Err(too_large()) } else { Ok(bytes) }
}

/// Reads a stream of unknown length, asking for the memory before each doubling. The inner error is a refusal.
fn read_up_to(limit: u64, reader: impl Read, bytes: &mut Vec<u8>) -> std::io::Result<Parsed<()>> {
    let mut reader = BufReader::new(reader.take(limit));
    while !reader.fill_buf()?.is_empty() {
        if bytes.len() == bytes.capacity() {
            let more = bytes.len().max(1 << 12);
            if let Err(refusal) = check_memory(more as u128) {
                return Ok(Err(refusal));
            }
            bytes.reserve_exact(more);
        }
        let spare = bytes.capacity() - bytes.len();
        reader.by_ref().take(spare as u64).read_to_end(bytes)?;
    }
    bytes.shrink_to_fit();
    Ok(Ok(()))
}

pub(crate) fn unpack(reader: impl Read) -> Parsed<Vec<u8>> {
    let mut bytes = Vec::new();
    read_up_to(MAX_UNPACKED_BYTES + 1, reader, &mut bytes).map_err(|error| {
        format!("its compressed data is damaged or cut short ({error}); get a new copy")
    })??;
    if bytes.len() as u64 > MAX_UNPACKED_BYTES {
        return Err(format!(
            "it unpacks to more than the limit of {MAX_UNPACKED_BYTES} bytes; save it uncompressed"
        ));
    }
    Ok(bytes)
}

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
    let mut bytes = Vec::with_capacity(size as usize);
    reader.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes).map_err(Error::io(path))?;
    if bytes.len() as u64 > MAX_FILE_BYTES { Err(too_large()) } else { Ok(bytes) }
}

pub(crate) fn unpack(reader: impl Read) -> Parsed<Vec<u8>> {
    let mut bytes = Vec::new();
    reader.take(MAX_UNPACKED_BYTES + 1).read_to_end(&mut bytes).map_err(|error| {
        format!("its compressed data is damaged or cut short ({error}); get a new copy")
    })?;
    if bytes.len() as u64 > MAX_UNPACKED_BYTES {
        return Err(format!(
            "it unpacks to more than the limit of {MAX_UNPACKED_BYTES} bytes; save it uncompressed"
        ));
    }
    Ok(bytes)
}

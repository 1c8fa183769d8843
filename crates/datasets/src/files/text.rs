//! Bytes to text.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use file_format::FileFormat;

use super::bytes::check_memory;
use crate::error::Parsed;
use crate::{Error, Result};

/// Decodes UTF-8, UTF-16 or else Windows-1252, drops a byte-order mark, and ends lines with `\n`.
///
/// # Errors
/// If the bytes are not text.
pub fn decode_text(bytes: &[u8]) -> Result<String> {
    decode(bytes, None).map(|(text, _)| text.into_owned()).map_err(Error::invalid)
}

/// The text, and the encoding's name if it had to be assumed.
pub(crate) fn decode<'a>(
    bytes: &'a [u8],
    label: Option<&str>,
) -> Parsed<(Cow<'a, str>, Option<&'static str>)> {
    let (unmarked, assumed) = match label {
        Some(label) => {
            let unknown =
                || format!("'{label}' is not a known encoding; try windows-1250, shift_jis or gbk");
            (Encoding::for_label(label.as_bytes()).ok_or_else(unknown)?, false)
        }
        None => (unmarked_encoding(bytes), true),
    };
    // Another encoding is copied, at up to three bytes a letter.
    if unmarked != UTF_8 {
        check_memory(3 * bytes.len() as u128)?;
    }
    let (mut text, encoding, is_malformed) = unmarked.decode(bytes);
    if is_malformed || text.bytes().any(|byte| byte < 9) {
        let what = match FileFormat::from_bytes(bytes) {
            FileFormat::ArbitraryBinaryData => format!("it is not {} text", encoding.name()),
            format => format!("its format is {} (.{})", format.name(), format.extension()),
        };
        return Err(format!("{what}; save it as CSV, NPY, NPZ, MAT, HDF5 or PNG, perhaps gzipped"));
    }
    // Joined files repeat the mark, and old DOS tools end a file with Ctrl-Z.
    if text.contains('\r') || text.contains('\u{feff}') || text.contains('\u{1a}') {
        check_memory(4 * text.len() as u128)?;
        text = text
            .replace("\r\r\n", "\n")
            .replace("\r\n", "\n")
            .replace('\r', "\n")
            .replace(['\u{feff}', '\u{1a}'], "")
            .into();
    }
    Ok((text, (assumed && encoding == WINDOWS_1252).then(|| encoding.name())))
}

/// For text without a byte-order mark. No library that we could add tells UTF-16 from its zeros.
fn unmarked_encoding(bytes: &[u8]) -> &'static Encoding {
    let start = &bytes[..bytes.len().min(400)];
    let is_mostly_zero = |&parity: &usize| {
        4 * start.iter().skip(parity).step_by(2).filter(|&&byte| byte == 0).count() > start.len()
    };
    match [1, 0].into_iter().find(is_mostly_zero) {
        Some(1) => UTF_16LE,
        Some(_) => UTF_16BE,
        None if std::str::from_utf8(bytes).is_ok() => UTF_8,
        None => WINDOWS_1252,
    }
}

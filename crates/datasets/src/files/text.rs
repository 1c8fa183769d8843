//! Bytes to text.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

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
    let zeros_at = |parity: usize| {
        bytes.iter().take(400).skip(parity).step_by(2).filter(|&&byte| byte == 0).count() * 4
            > bytes.len().min(400)
    };
    let mut assumed = None;
    let (encoding, skip) = match (Encoding::for_bom(bytes), label) {
        (Some(marked), _) => marked,
        (None, Some(label)) => (
            Encoding::for_label(label.as_bytes()).ok_or_else(|| {
                format!("'{label}' is not a known encoding; try windows-1250, shift_jis or gbk")
            })?,
            0,
        ),
        _ if zeros_at(1) => (UTF_16LE, 0),
        _ if zeros_at(0) => (UTF_16BE, 0),
        _ if std::str::from_utf8(bytes).is_ok() => (UTF_8, 0),
        _ => (*assumed.insert(WINDOWS_1252), 0),
    };
    // Another encoding is copied, at up to three bytes a letter.
    if encoding != UTF_8 {
        check_memory(3 * bytes.len() as u128)?;
    }
    let text = encoding.decode_without_bom_handling_and_without_replacement(&bytes[skip..]);
    let binary = |text: &str| text.bytes().any(|byte| byte < 9);
    let Some(mut text) = text.filter(|text| !binary(text)) else {
        return Err(format!(
            "it is not {} text, nor a binary format that can be read (NPY, NPZ, MAT, HDF5, IDX); save it as CSV",
            encoding.name()
        ));
    };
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
    Ok((text, assumed.map(Encoding::name)))
}

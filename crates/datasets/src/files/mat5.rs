//! MATLAB's level 5 MAT files (`-v6` and `-v7`).
//!
//! The `matfile` crate skips sparse, text and cell variables without a word, hence this reader.

use std::io::Read;

use super::bytes::{MAX_UNPACKED_BYTES, unpack};
use super::numbers::{self, NumberClass, Type};
use super::sparse::Sparse;
use super::variable::{Contents, Decode, Variable};
use crate::error::Parsed;

const HEADER: usize = 128;
const MATRIX: u32 = 14;
const COMPRESSED: u32 = 15;
const UTF8: u32 = 16;
const MAX_DEPTH: usize = 8;

pub(super) fn recognises(bytes: &[u8]) -> bool {
    bytes.starts_with(b"MATLAB 5")
        || matches!(bytes.get(HEADER - 4..HEADER), Some(b"\0\x01IM" | b"\x01\0MI"))
}

pub(super) fn parse(bytes: &[u8], decode: Decode) -> Parsed<Vec<Variable>> {
    let big_endian = numbers::promised(bytes, HEADER, 1)?.ends_with(b"MI");
    let mut file = Elements { rest: &bytes[HEADER..], big_endian };
    let (mut variables, mut unpacked_bytes) = (Vec::new(), 0);
    while !file.rest.is_empty() {
        let element = file.next()?;
        if let Some(name) = name_of(element, big_endian).filter(|name| !decode.wants(name)) {
            variables.push(Variable { name, contents: Contents::Unread(None) });
            continue;
        }
        match element {
            (COMPRESSED, packed) => {
                let unpacked = unpack(flate2::read::ZlibDecoder::new(packed))?;
                unpacked_bytes += unpacked.len() as u64;
                if unpacked_bytes > MAX_UNPACKED_BYTES {
                    return Err(format!(
                        "it unpacks to more than the limit of {MAX_UNPACKED_BYTES} bytes; save only the variables you need"
                    ));
                }
                variables.extend(Elements { rest: &unpacked, big_endian }.child(0)?);
            }
            (MATRIX, rest) => variables.extend(Elements { rest, big_endian }.array(0)?),
            (other, _) => {
                return Err(format!(
                    "it has an element of unknown type {other}; the file is damaged"
                ));
            }
        }
    }
    // MATLAB keeps the data of its objects in a variable without a name.
    variables.retain(|variable| !variable.name.is_empty());
    Ok(variables)
}

/// The name of a variable, for which only its start is unpacked.
fn name_of((kind, data): (u32, &[u8]), big_endian: bool) -> Option<String> {
    let mut start = Vec::new();
    let rest = if kind == COMPRESSED {
        flate2::read::ZlibDecoder::new(data).take(1024).read_to_end(&mut start).ok()?;
        start.get(8..)?
    } else {
        data
    };
    Some(Elements { rest, big_endian }.heading().ok()?.name)
}

/// What stands before a variable's contents.
struct Heading {
    flags: u32,
    shape: Vec<usize>,
    name: String,
}

/// A sequence of tagged data elements.
struct Elements<'a> {
    rest: &'a [u8],
    big_endian: bool,
}

impl<'a> Elements<'a> {
    /// The type and the data of the next element.
    fn next(&mut self) -> Parsed<(u32, &'a [u8])> {
        let tag = Type { kind: NumberClass::Unsigned, bytes: 4, big_endian: self.big_endian }
            .decode(self.rest, 2)?;
        let (first, second) = (tag[0] as u32, tag[1] as usize);
        let (kind, data, end) = if first >> 16 != 0 {
            (first & 0xffff, numbers::promised(&self.rest[4..8], (first >> 16) as usize, 1)?, 8)
        } else {
            let end = 8 + if first == COMPRESSED { second } else { second.next_multiple_of(8) };
            (first, numbers::promised(&self.rest[8..], second, 1)?, end)
        };
        self.rest = self.rest.get(end..).unwrap_or_default();
        Ok((kind, data))
    }

    fn numbers(&mut self) -> Parsed<Vec<f64>> {
        let (code, data) = self.next()?;
        let (kind, bytes) = match code {
            1 => (NumberClass::Signed, 1),
            2 => (NumberClass::Unsigned, 1),
            3 => (NumberClass::Signed, 2),
            4 | 17 => (NumberClass::Unsigned, 2),
            5 => (NumberClass::Signed, 4),
            6 | 18 => (NumberClass::Unsigned, 4),
            7 => (NumberClass::Float, 4),
            9 => (NumberClass::Float, 8),
            12 => (NumberClass::Signed, 8),
            13 => (NumberClass::Unsigned, 8),
            UTF8 => {
                return Ok(String::from_utf8_lossy(data)
                    .chars()
                    .map(|letter| u32::from(letter).into())
                    .collect());
            }
            other => {
                return Err(format!("it has numbers of unknown type {other}; the file is damaged"));
            }
        };
        Type { kind, bytes, big_endian: self.big_endian }.decode(data, data.len() / bytes)
    }

    fn child(&mut self, depth: usize) -> Parsed<Vec<Variable>> {
        Elements { rest: self.next()?.1, big_endian: self.big_endian }.array(depth + 1)
    }

    fn heading(&mut self) -> Parsed<Heading> {
        const OPAQUE: u32 = 17;
        let flags = self.numbers()?.first().map_or(0, |&flags| flags as u32);
        let shape: Vec<usize> = if flags & 0xff == OPAQUE {
            Vec::new()
        } else {
            self.numbers()?.iter().map(|&len| len as usize).collect()
        };
        let name = String::from_utf8_lossy(self.next()?.1).into_owned();
        Ok(Heading { flags, shape, name })
    }

    /// One variable, or one for each field of a structure, named `structure.field`.
    fn array(mut self, depth: usize) -> Parsed<Vec<Variable>> {
        const COMPLEX: u32 = 0x800;
        let unusable = |what: &str| Contents::Unusable(what.to_owned());
        if self.rest.is_empty() || depth > MAX_DEPTH {
            return Ok(vec![Variable {
                name: String::new(),
                contents: unusable("nothing that can be read"),
            }]);
        }
        let Heading { flags, shape, name } = self.heading()?;
        let contents = match (flags & 0xff, &shape[..]) {
            _ if flags & COMPLEX != 0 => unusable("complex numbers"),
            (1, _) => self.cells(numbers::entries(&shape)?, depth)?,
            (2, [1, 1]) => return self.fields(&name, depth),
            (4, [_, _]) => Contents::from_column_major(shape.clone(), self.numbers()?)?.into_text(),
            (5, &[rows, columns]) => {
                let (indices, starts) = (self.numbers()?, self.numbers()?);
                // MATLAB tags the bytes of a logical sparse matrix as doubles, so they are not read.
                let entries =
                    if flags & 0x200 != 0 { vec![1.0; indices.len()] } else { self.numbers()? };
                Sparse::compressed([rows, columns], false, &starts, &indices, &entries)
                    .map_or_else(Contents::Unusable, Contents::Sparse)
            }
            (6..=15, _) => Contents::from_column_major(shape.clone(), self.numbers()?)?,
            _ => unusable("a MATLAB object (convert it with double, cellstr or table2array)"),
        };
        Ok(vec![Variable { name, contents }])
    }

    fn cells(&mut self, count: usize, depth: usize) -> Parsed<Contents> {
        let mut words = Vec::new();
        for _ in 0..count {
            let Some(word) = self.child(depth)?.pop().and_then(|cell| cell.contents.into_word())
            else {
                return Ok(Contents::Unusable(
                    "a cell array of more than words (convert it with cell2mat)".into(),
                ));
            };
            words.push(word);
        }
        Ok(Contents::Text(words))
    }

    fn fields(&mut self, structure: &str, depth: usize) -> Parsed<Vec<Variable>> {
        let width = self.numbers()?.first().map_or(1, |&width| width as usize).max(1);
        let mut variables = Vec::new();
        for field in self.next()?.1.chunks(width) {
            let field =
                String::from_utf8_lossy(field.split(|&byte| byte == 0).next().unwrap_or_default());
            variables.extend(self.child(depth)?.into_iter().map(|inner| Variable {
                name: format!("{structure}.{field}{}", inner.name),
                ..inner
            }));
        }
        Ok(variables)
    }
}

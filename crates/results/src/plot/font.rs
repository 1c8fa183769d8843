//! The one font of all figures: measuring text in it, and the part of it that a figure needs.

use std::collections::BTreeSet;
use std::sync::LazyLock;

use ab_glyph::{Font, FontRef};
use ot_records::error::{Error, Result};

pub(super) static FONT: LazyLock<FontRef<'static>> = LazyLock::new(|| {
    FontRef::try_from_slice(dejavu::sans::regular()).expect("the embedded font is valid")
});

/// The sizes of letters, in points, before an item's `font_size` scales the whole figure.
pub(super) const NORMAL: f64 = 8.0;
pub(super) const SMALL: f64 = 7.0;
pub(super) const LARGE: f64 = 8.5;

pub(super) const UNITS_PER_EM: f64 = 2048.0;
/// From the middle of a line down to its baseline, in ems.
pub(super) const BASELINE: f64 = 0.35;

/// The letter itself, or the sign for an unknown one if the font lacks it.
pub(super) fn drawable(letter: char) -> char {
    if letter.is_control() || FONT.glyph_id(letter).0 == 0 {
        char::REPLACEMENT_CHARACTER
    } else {
        letter
    }
}

/// In ems.
pub(super) fn advance(letter: char) -> f64 {
    f64::from(FONT.h_advance_unscaled(FONT.glyph_id(drawable(letter)))) / UNITS_PER_EM
}

pub(super) fn text_width(text: &str, size: f64) -> f64 {
    size * text.chars().map(advance).sum::<f64>()
}

/// The text, cut with an ellipsis if it is wider than `width`.
pub(super) fn fit(text: &str, size: f64, width: f64) -> String {
    if text_width(text, size) <= width {
        return text.to_owned();
    }
    let mut used = advance('…');
    let has_room = |&letter: &char| {
        used += advance(letter);
        size * used <= width
    };
    text.chars().take_while(has_room).chain(['…']).collect()
}

/// Breaks text at its blanks into at most `most` lines, the last of which is cut if need be.
pub(super) fn wrap(text: &str, size: f64, width: f64, most: usize) -> Vec<String> {
    let mut lines = ot_records::text::wrap(text, |line| text_width(line, size) <= width);
    if lines.len() > most {
        let rest = lines.split_off(most - 1).join(" ");
        lines.push(rest);
    }
    lines.iter().map(|line| fit(line, size, width)).collect()
}

/// The font's file with two fields brought up to date, without which the subsetter refuses it.
static AMENDED: LazyLock<Vec<u8>> = LazyLock::new(|| {
    let mut font = dejavu::sans::regular().to_vec();
    amend(&mut font, b"OS/2", |table| {
        // Version 2 adds the heights of x and of capitals, two special letters, and the longest context.
        table[1] = 2;
        table.extend([1120_u16, 1493, 0, 32, 3].into_iter().flat_map(u16::to_be_bytes));
    });
    amend(&mut font, b"head", |table| {
        // The whole file's checksum counts as 0 in this table's, and the direction hint must now be 2.
        table[8..12].fill(0);
        table[49] = 2;
    });
    font
});

/// Appends a changed copy of one of a font's tables, and points the font's directory at it.
pub(super) fn amend(font: &mut Vec<u8>, tag: &[u8; 4], change: impl Fn(&mut Vec<u8>)) {
    let entry =
        font.windows(4).position(|window| window == tag).expect("the embedded font has this table");
    let words = font[entry..].as_chunks::<4>().0;
    let [start, length] = [2, 3].map(|k| u32::from_be_bytes(words[k]) as usize);
    let mut table = font[start..][..length].to_vec();
    change(&mut table);
    let length = table.len() as u32;
    table.resize(table.len().next_multiple_of(4), 0);
    let checksum =
        table.as_chunks().0.iter().map(|&word| u32::from_be_bytes(word)).fold(0, u32::wrapping_add);
    font.resize(font.len().next_multiple_of(4), 0);
    let place = [checksum, font.len() as u32, length];
    font.splice(entry + 4..entry + 16, place.into_iter().flat_map(u32::to_be_bytes));
    font.extend(table);
}

/// A TrueType font of these letters alone.
pub(super) fn subset(letters: &BTreeSet<char>) -> Result<Vec<u8>> {
    let part = font_subset::Font::opentype(&AMENDED).and_then(|whole| whole.subset(letters));
    part.map(|part| part.to_opentype())
        .map_err(|error| Error::Run(format!("the font could not be embedded: {error}")))
}

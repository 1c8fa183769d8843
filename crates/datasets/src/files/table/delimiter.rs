//! What separates the cells of a line.

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Delimiter {
    Byte(u8),
    Blanks,
    /// Each line is one cell.
    None,
}

impl Delimiter {
    fn is(self, byte: u8) -> bool {
        match self {
            Self::Byte(delimiter) => delimiter == byte,
            Self::Blanks => byte == b' ' || byte == b'\t',
            Self::None => false,
        }
    }

    /// Whether a quoted cell is open at the end of `line`, given whether one was at its start.
    /// A quotation mark opens only at the start of a cell, so that of `5"` means inches.
    pub(super) fn ends_in_quotes(self, line: &str, mut is_open: bool) -> bool {
        let (mut is_cell_start, mut has_just_closed) = (!is_open, false);
        for byte in line.bytes() {
            let is_mark = byte == b'"' && (is_open || is_cell_start || has_just_closed);
            has_just_closed = is_mark && is_open;
            is_open ^= is_mark;
            is_cell_start = !is_open && (self.is(byte) || (is_cell_start && byte == b' '));
        }
        is_open
    }
}

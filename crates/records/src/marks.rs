//! The rows that describe a picture, as studies write them and panels read them.

use crate::Row;

/// What panels of marks and heat maps read.
pub const COLUMNS: [&str; 7] = ["mark", "x", "y", "x2", "y2", "value", "text"];

/// What a row draws at `x` and `y`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mark {
    /// A corner of a polygon.
    Outline,
    /// A line to `x2` and `y2`, with the strength `value`.
    Segment,
    /// A horizontal line.
    Level,
    Point,
    Ring,
    /// `text`: centred, ending, or starting there.
    Word,
    WordBefore,
    WordAfter,
    /// `text` in a frame.
    Box,
    /// Nothing, but the view reaches there.
    Bound,
}

impl Mark {
    /// Those that are seen, from the bottom up.
    pub const LAYERS: [Self; 9] = [
        Self::Outline,
        Self::Segment,
        Self::Level,
        Self::Point,
        Self::Ring,
        Self::Word,
        Self::WordBefore,
        Self::WordAfter,
        Self::Box,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::Outline => "outline",
            Self::Segment => "segment",
            Self::Level => "level",
            Self::Point => "point",
            Self::Ring => "ring",
            Self::Word => "word",
            Self::WordBefore => "word-before",
            Self::WordAfter => "word-after",
            Self::Box => "box",
            Self::Bound => "bound",
        }
    }

    pub fn at(self, (x, y): (f64, f64)) -> Row {
        Row::new().with("mark", self.name()).with("x", x).with("y", y)
    }

    pub fn is_in(self, row: &Row) -> bool {
        row.text("mark") == Some(self.name())
    }
}

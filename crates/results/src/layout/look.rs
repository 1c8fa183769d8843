//! The sizes and places that a config can give a figure, each of which checks itself.

use serde::Deserialize;

/// The width and the height of a figure, in points.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(try_from = "[f64; 2]")]
pub struct Size(pub(crate) [f64; 2]);

impl TryFrom<[f64; 2]> for Size {
    type Error = &'static str;

    fn try_from(sides: [f64; 2]) -> Result<Self, Self::Error> {
        let is_usable = sides.iter().all(|side| (50.0..=1200.0).contains(side));
        is_usable
            .then_some(Self(sides))
            .ok_or("write [width, height] in points, of which an inch has 72, each from 50 to 1200")
    }
}

/// In points.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(try_from = "f64")]
pub struct FontSize(pub(crate) f64);

impl TryFrom<f64> for FontSize {
    type Error = &'static str;

    fn try_from(size: f64) -> Result<Self, Self::Error> {
        (4.0..=24.0)
            .contains(&size)
            .then_some(Self(size))
            .ok_or("write a size in points, from 4 to 24")
    }
}

/// The ends of an axis.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(try_from = "[f64; 2]")]
pub struct Range(pub(crate) [f64; 2]);

impl TryFrom<[f64; 2]> for Range {
    type Error = &'static str;

    fn try_from([low, high]: [f64; 2]) -> Result<Self, Self::Error> {
        let size = low.abs().max(high.abs());
        let is_usable = size < 1e300 && high - low > (1e-9 * size).max(1e-290);
        is_usable
            .then_some(Self([low, high]))
            .ok_or("write [low, high], two finite numbers of which the second is larger")
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum LegendPlace {
    #[default]
    Below,
    Above,
    Right,
    None,
    TopLeft,
    TopRight,
    BottomLeft,
    BottomRight,
}

impl LegendPlace {
    /// If it is inside the first panel: how far across and how far down, from 0 to 1.
    pub(crate) fn corner(self) -> Option<[f64; 2]> {
        match self {
            Self::TopLeft => Some([0.0, 0.0]),
            Self::TopRight => Some([1.0, 0.0]),
            Self::BottomLeft => Some([0.0, 1.0]),
            Self::BottomRight => Some([1.0, 1.0]),
            Self::Below | Self::Above | Self::Right | Self::None => None,
        }
    }
}

//! The palette and the ramps.

use crate::theme::Color;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Rgb(pub(super) u8, pub(super) u8, pub(super) u8);

pub(super) const INK: Rgb = Rgb(25, 25, 25);
pub(super) const GREY: Rgb = Rgb(115, 115, 115);
pub(super) const GRID: Rgb = Rgb(228, 228, 228);
pub(super) const WHITE: Rgb = Rgb(255, 255, 255);
pub(super) const WARNING: Rgb = Rgb(175, 60, 0);

impl Color {
    pub(super) fn rgb(self) -> Rgb {
        match self {
            Self::Blue => Rgb(0, 114, 178),
            Self::Orange => Rgb(230, 159, 0),
            Self::Green => Rgb(0, 158, 115),
            Self::Red => Rgb(213, 94, 0),
            Self::Purple => Rgb(204, 121, 167),
            Self::Sky => Rgb(86, 180, 233),
            Self::Yellow => Rgb(215, 195, 30),
            Self::Black => INK,
            Self::Grey => Rgb(150, 150, 150),
        }
    }
}

impl Rgb {
    pub(super) fn towards(self, other: Self, share: f64) -> Self {
        let mix = |channel: u8, other: u8| {
            (f64::from(channel) + share * (f64::from(other) - f64::from(channel))).round() as u8
        };
        Self(mix(self.0, other.0), mix(self.1, other.1), mix(self.2, other.2))
    }
}

/// Viridis, from dark at 0 to bright at 1.
pub(super) fn ramp(share: f64) -> Rgb {
    const STOPS: [Rgb; 6] = [
        Rgb(68, 1, 84),
        Rgb(65, 68, 135),
        Rgb(42, 120, 142),
        Rgb(34, 168, 132),
        Rgb(122, 209, 81),
        Rgb(253, 231, 37),
    ];
    let place = share.clamp(0.0, 1.0) * 5.0;
    let stop = (place as usize).min(4);
    STOPS[stop].towards(STOPS[stop + 1], place - stop as f64)
}

/// From blue at -1, through white, to red at 1.
pub(super) fn diverging(share: f64) -> Rgb {
    WHITE.towards(if share < 0.0 { Color::Blue } else { Color::Red }.rgb(), share.abs().min(1.0))
}

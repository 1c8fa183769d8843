//! The greys and the ramps.

use plotters::prelude::{RGBColor, ViridisRGB};

use crate::theme::{BLUE, RED};

pub(super) const INK: RGBColor = RGBColor(25, 25, 25);
pub(super) const GREY: RGBColor = RGBColor(115, 115, 115);
pub(super) const GRID: RGBColor = RGBColor(228, 228, 228);
/// Of a guide that is a band, which must not look like an interval.
pub(super) const BAND: RGBColor = RGBColor(250, 238, 195);
pub(super) const WARNING: RGBColor = RGBColor(175, 60, 0);

/// From white at 0 to the colour at 1.
pub(super) fn tint(RGBColor(red, green, blue): RGBColor, share: f64) -> RGBColor {
    let mix = |channel: u8| (255.0 + share * (f64::from(channel) - 255.0)).round() as u8;
    RGBColor(mix(red), mix(green), mix(blue))
}

/// From dark at 0 to bright at 1.
pub(super) fn ramp(share: f64) -> RGBColor {
    ViridisRGB::get_color(share.clamp(0.0, 1.0))
}

/// From blue at -1, through white, to red at 1.
pub(super) fn diverging(share: f64) -> RGBColor {
    tint(if share < 0.0 { BLUE } else { RED }, share.abs().min(1.0))
}

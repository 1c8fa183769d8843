//! A picture of two clouds, for any config.

use ot_records::Row;
use ot_records::settings::values::Count;

use crate::failure::Result;
use crate::study::clouds::scatter;
use crate::study::columns::{CLASS, SIDE};
use crate::study::{Context, Draw, Kind, Section, Study, settings};

pub(super) const SCATTER: Kind = Kind::new::<Scatter>("scatter", &[SIDE, CLASS]).drawing();

settings! {
    /// The first two coordinates of both clouds.
    struct Scatter {
        /// The data section of the source points.
        source: Section,
        /// The data section of the target points.
        target: Section,
        /// Points drawn at random from each side; by default all.
        n: Option<Count>,
    }
}

impl Study for Scatter {
    fn run(&self, context: &Context) -> Result<Vec<Row>> {
        let draw = Draw::at_random(self.n);
        Ok(scatter(
            &*context.samples(&self.source, "source", draw)?,
            &*context.samples(&self.target, "target", draw)?,
        ))
    }
}

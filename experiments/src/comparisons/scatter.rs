//! A picture of two clouds, for any config.

use ot_records::Row;
use ot_records::settings::values::Count;

use crate::failure::Result;
use crate::study::clouds::scatter;
use crate::study::{Context, Draw, Kind, Study, settings};

pub(super) const SCATTER: Kind = Kind::new::<Scatter>("scatter", &["side", "class"]).drawing();

settings! {
    /// The first two coordinates of both clouds.
    struct Scatter {
        /// The data section of the source points.
        source: String,
        /// The data section of the target points.
        target: String,
        /// Points drawn at random from each side; by default all.
        n: Option<Count>,
    }
}

impl Study for Scatter {
    fn data(&self) -> Vec<&str> {
        vec![&self.source, &self.target]
    }

    fn run(&self, context: &Context) -> Result<Vec<Row>> {
        let draw = Draw::at_random(self.n);
        Ok(scatter(
            &*context.samples(&self.source, "source", draw)?,
            &*context.samples(&self.target, "target", draw)?,
        ))
    }
}

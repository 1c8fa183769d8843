//! The two images of a trial.

use ndarray::Array2;
use ot_datasets::files::FileSpec;
use ot_records::refuse;

use crate::failure::Result;
use crate::study::images::Image;
use crate::study::{Context, Draw};

/// The trial plus the seed, by which trials take their turns among images.
pub(super) fn turn(context: &Context) -> usize {
    context.sample_number() + context.shared_seed() as usize % (1 << 30)
}

/// Those of a set of two images. Any other section has an image in each row, and gives the pair whose turn it is.
pub(super) fn of_section(context: &Context, section: &str) -> Result<[Image; 2]> {
    let set = context.set(section)?.filter(|located| located.set.shape.is_none());
    if let Some([first, second]) = set.and_then(|set| <[_; 2]>::try_from(set.paths).ok()) {
        return of_files(&[first, second].map(FileSpec::new));
    }
    let rows = &context.samples(section, "", Draw::All)?.points;
    let side = rows.ncols().isqrt();
    if side * side != rows.ncols() || rows.nrows() < 2 {
        refuse!(
            "[data.{section}] must be a set of two images, or have two or more rows that are square images"
        );
    }
    let first = 2 * (turn(context) % (rows.nrows() / 2));
    let image = |row: usize| {
        let matrix = Array2::from_shape_fn((side, side), |(i, j)| rows[[row, i * side + j]]);
        Image::new(&format!("[data.{section}]"), &matrix.into_dyn())
    };
    Ok([image(first)?, image(first + 1)?])
}

pub(super) fn of_files([first, second]: &[FileSpec; 2]) -> Result<[Image; 2]> {
    Ok([Image::read("  ", first)?, Image::read("  ", second)?])
}

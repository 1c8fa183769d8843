//! The race of Figure 4 in another library's discriminant analysis.

use ndarray::{Array1, Array2};
use ot_records::Row;
use ot_solvers::Classes;

use crate::failure::Result;
use crate::study::Context;
use crate::study::contenders::Contenders;

/// One method, as its row names it and as the library is told it.
pub(super) struct ForeignFit {
    pub(super) name: Row,
    pub(super) parameters: Row,
}

/// A row for each fit from `start`, or one that says why the library gave none. `score` gives a projection's accuracy.
pub(super) fn race(
    context: &Context,
    points: &Array2<f64>,
    classes: &Classes,
    start: &Array2<f64>,
    fits: &[ForeignFit],
    score: impl Fn(&Array2<f64>) -> Result<f64>,
) -> Result<Vec<Row>> {
    let labels: Array1<f64> = classes.of_points().iter().map(|&class| class as f64).collect();
    let arrays = [
        ("points", points.view().into_dyn()),
        ("labels", labels.view().into_dyn()),
        ("start", start.view().into_dyn()),
    ];
    let library = Contenders::for_matrix(context, &arrays, start.dim());
    let warm_up = fits[0].parameters.clone().with("max_iterations", 1);
    if let Err(cause) = library.timed_matrix(0, &warm_up) {
        return Ok(vec![
            Row::new().with("status", cause.text("status")).with("message", cause.text("message")),
        ]);
    }
    let mut rows = vec![Row::new(); fits.len()];
    // As in every race, who goes first changes with the trial.
    for k in (0..fits.len()).map(|k| (k + context.trial()) % fits.len()) {
        let outcome = match library.timed_matrix(0, &fits[k].parameters) {
            Ok(fit) => {
                Row::new().with("seconds", fit.seconds).with("accuracy", score(&fit.matrix)?)
            }
            Err(cause) => cause,
        };
        rows[k] = outcome.and(&fits[k].name);
    }
    Ok(rows)
}

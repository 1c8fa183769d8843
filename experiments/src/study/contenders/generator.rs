//! A user's function that makes the data of a problem.

use std::time::Instant;

use ndarray::{Array2, Ix2};
use ot_datasets::Samples;

use super::protocol;
use crate::failure::{Failure, Result};
use crate::study::context::Context;

/// What it returned. The driver has checked the names and the shapes.
pub(crate) struct Generated {
    pub(crate) cost: Option<Array2<f64>>,
    pub(crate) clouds: Option<[Samples; 2]>,
    /// Of the rows; none if it gave none.
    pub(crate) labels: Vec<String>,
    pub(crate) weights: [Option<Vec<f64>>; 2],
    pub(crate) kernels: [Option<Array2<f64>>; 2],
}

/// Runs the cell's instance, if it has one.
pub(crate) fn generate(context: &Context) -> Result<Option<Generated>> {
    let Some(program) = &context.trial.programs.instance else { return Ok(None) };
    let blame = |cause: String| Failure::Data(format!("{}: {cause}", program.heading()));
    let started = Instant::now();
    let settings = program.spec.parameters.clone().with("trial", context.sample_number());
    let load = protocol::load(&[], context.program_seed()).into();
    let reply = context.start(program, &load, (0, 0)).and_then(|mut session| {
        session.ask(protocol::instance(&settings).into(), context.limit_of(program))
    });
    context.extend_deadline(started.elapsed());
    let mut arrays = reply.map_err(|no_data| blame(no_data.cause()))?.instance;

    let mut vector = |name: &str| Some(arrays.remove(name)?.into_raw_vec_and_offset().0);
    let weights = ["a", "b"].map(&mut vector);
    let words =
        |classes: Option<Vec<f64>>| Vec::from_iter(classes.iter().flatten().map(f64::to_string));
    let [labels, target_labels] = ["labels", "target_labels"].map(vector).map(words);
    let mut matrix = |name: &str| arrays.remove(name)?.into_dimensionality::<Ix2>().ok();
    let cloud =
        |points, labels| Samples::new(points, labels).map_err(|error| blame(error.to_string()));
    let clouds = match matrix("source").zip(matrix("target")) {
        Some((source, target)) => {
            Some([cloud(source, labels.clone())?, cloud(target, target_labels)?])
        }
        None => None,
    };
    let kernels = ["row_kernel", "col_kernel"].map(&mut matrix);
    Ok(Some(Generated { cost: matrix("cost"), clouds, labels, weights, kernels }))
}

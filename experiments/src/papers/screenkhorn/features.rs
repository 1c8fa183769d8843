//! The features of Figures 5 and 9, from a domain-adversarial network that is stopped early.

use std::sync::Arc;

use ot_datasets::Samples;
use ot_networks::adversarial::{Network, SIDE, TrainingSet};
use ot_networks::{Matrix, Real};
use ot_records::refuse;
use ot_solvers::Classes;

use crate::failure::Result;
use crate::study::{Context, Draw};

fn pixels(samples: &Samples) -> Matrix {
    samples.points.mapv(|pixel| pixel as Real)
}

/// The features of the `drawn` images. The network learns from the whole of both `sections`, without the
/// target's labels, and is the same in every trial.
pub(super) fn of_network(
    context: &Context,
    sections: [&str; 2],
    steps: usize,
    drawn: [Arc<Samples>; 2],
) -> Result<[Arc<Samples>; 2]> {
    for (name, samples) in sections.iter().zip(&drawn) {
        if samples.points.ncols() != SIDE * SIDE || context.is_generated(name)? {
            refuse!(
                "with network_steps, [data.{name}] must hold images of {SIDE}×{SIDE} pixels; give it resize = {SIDE}, or leave network_steps out"
            );
        }
    }
    let source = context.labelled(sections[0], "source", Draw::All)?;
    let target = context.samples(sections[1], "target", Draw::All)?;
    let classes = Classes::new(&source.labels);
    let seed = context.shared_seed();
    let network = Network::new(source.classes().len(), seed);
    let training_set = TrainingSet {
        network: &network,
        images: [&pixels(&source), &pixels(&target)],
        classes: classes.of_points(),
        steps,
        seed,
    };
    let parameters = context.train(&serde_json::json!([sections, steps]), &training_set)?;
    let features = |samples: &Samples| {
        let points = network.features(&parameters, &pixels(samples)).mapv(f64::from);
        Samples::new(points, samples.labels.clone()).map(Arc::new)
    };
    Ok([features(&drawn[0])?, features(&drawn[1])?])
}

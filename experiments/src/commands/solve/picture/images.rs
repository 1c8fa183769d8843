//! Two images, and the steps between them: each mass of the plan on its straight way.

use ndarray::{Array2, ArrayView1};
use ot_datasets::Samples;
use ot_solvers::Plan;

use super::View;
use crate::commands::solve::files::Files;
use crate::study::marks::heat_map;

/// Larger images are summed into this many pixels a side.
const MOST_PIXELS: f64 = 128.0;
const STEPS: [(&str, f64); 3] = [("A quarter", 0.25), ("Halfway", 0.5), ("Three quarters", 0.75)];
/// Together, the entries below this share of the mean one could not be seen.
const NEGLIGIBLE: f64 = 1e-3;

/// A volume is summed along its third axis.
struct Raster {
    masses: Array2<f64>,
    /// The side of one of its pixels, in those of the images.
    bin: f64,
}

impl Raster {
    fn covering(pixels: &[Samples; 2]) -> Self {
        let side = |axis: usize| {
            pixels
                .iter()
                .flat_map(|image| image.points.column(axis))
                .fold(0.0, |most, &x| x.max(most))
                + 1.0
        };
        let bin = (side(0).max(side(1)) / MOST_PIXELS).ceil();
        Self { masses: Array2::zeros([0, 1].map(|axis| (side(axis) / bin).ceil() as usize)), bin }
    }

    /// Shares the mass among the four pixels round its place.
    fn add(&mut self, place: [f64; 2], mass: f64) {
        let [rows, columns] = [0, 1].map(|axis| {
            let last = self.masses.shape()[axis] - 1;
            let at = ((place[axis] + 0.5) / self.bin - 0.5).clamp(0.0, last as f64);
            [(at as usize, 1.0 - at.fract()), ((at as usize + 1).min(last), at.fract())]
        });
        for (row, down) in rows {
            for (column, across) in columns {
                self.masses[[row, column]] += mass * down * across;
            }
        }
    }

    fn view(&self, title: &str) -> View {
        let keys = toml::toml! { kind = "heat-map" from = "" hide_axes = true equal_aspect = true };
        View { title: title.into(), keys, rows: heat_map(&self.masses).collect() }
    }
}

pub(super) fn views(files: &Files, pixels: &[Samples; 2], plan: &Plan) -> Vec<View> {
    let between = |from: ArrayView1<f64>, to: ArrayView1<f64>, share: f64| {
        [0, 1].map(|axis| from[axis] + share * (to[axis] - from[axis]))
    };
    let given = |title: &str, image: &Samples, masses: &Option<Vec<f64>>| {
        let mut raster = Raster::covering(pixels);
        for (pixel, &mass) in image.points.rows().into_iter().zip(masses.iter().flatten()) {
            raster.add([pixel[0], pixel[1]], mass);
        }
        raster.view(title)
    };
    let [source, target] = pixels;
    let mut steps = STEPS.map(|_| Raster::covering(pixels));
    let least = NEGLIGIBLE / (plan.shape().0 as f64 * plan.shape().1 as f64);
    plan.for_each_entry(|i, j, mass| {
        for (raster, (_, share)) in steps.iter_mut().zip(STEPS).filter(|_| mass > least) {
            raster.add(between(source.points.row(i), target.points.row(j), share), mass);
        }
    });
    let mut views = vec![given("Source", source, &files.a)];
    views.extend(steps.iter().zip(STEPS).map(|(raster, (title, _))| raster.view(title)));
    views.push(given("Target", target, &files.b));
    views
}

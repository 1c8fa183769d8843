//! What a plan does to a small cloud, in numbers and as a picture.

use ndarray::{Array1, Array2, Axis};
use ot_datasets::Samples;
use ot_records::marks::Mark;
use ot_records::{Row, Statistic};
use ot_solvers::Solution;
use ot_solvers::adaptation::barycentric_mapping;

use crate::failure::Result;
use crate::study::grading::accuracy;
use crate::study::marks::position;

/// A source point that sends less than this share of its weight is unassigned.
const ASSIGNED: f64 = 0.05;

/// Where a plan moves the source.
pub(super) struct Moved {
    pub(super) plan: Array2<f64>,
    pub(super) mapped: Samples,
    assigned: Vec<usize>,
}

impl Moved {
    pub(super) fn new(solution: &Solution, source: &Samples, target: &Samples) -> Result<Self> {
        let (plan, mapped) = (
            solution.plan.to_dense()?,
            barycentric_mapping(&solution.plan, target.points.view())?.points,
        );
        let assigned = (0..plan.nrows())
            .filter(|&i| plan.row(i).sum() * plan.nrows() as f64 >= ASSIGNED)
            .collect();
        Ok(Self { plan, mapped: Samples::new(mapped, source.labels.clone())?, assigned })
    }

    pub(super) fn measures(&self, target: &Samples) -> Result<Row> {
        let (kept, labels) = (self.mapped.select(&self.assigned), &self.mapped.labels);
        let centres = |samples: &Samples| -> Vec<Array1<f64>> {
            let classes = samples.classes().into_values().map(|members| samples.select(&members));
            classes.filter_map(|class| class.points.mean_axis(Axis(0))).collect()
        };
        let to_target = |centre: &Array1<f64>| {
            centres(target)
                .iter()
                .map(|other| (other - centre).pow2().sum().sqrt())
                .fold(f64::INFINITY, f64::min)
        };
        let spread =
            |members: &Vec<usize>| kept.select(members).points.var_axis(Axis(0), 0.0).sum().sqrt();
        let astray = self.plan.indexed_iter().filter(|&((i, j), _)| labels[i] != target.labels[j]);
        let wrong: f64 = astray.map(|(_, mass)| mass).sum();
        let unassigned: Vec<usize> =
            (0..labels.len()).filter(|i| !self.assigned.contains(i)).collect();
        let missing = unassigned.iter().filter(|&&i| !target.labels.contains(&labels[i])).count();
        let correct = (!self.assigned.is_empty())
            .then(|| {
                accuracy(kept.points.view(), &kept.labels, target.points.view(), &target.labels, 1)
            })
            .transpose()?;
        // A class that the target lacks is kept apart if its points land in the middle half between two others.
        let targets = centres(target);
        let apart = targets.get(1).map(|other| (other - &targets[0]).pow2().sum().sqrt());
        let extra = (0..labels.len()).filter(|&i| !target.labels.contains(&labels[i]));
        let is_between = |i: usize| {
            apart.map(|apart| to_target(&self.mapped.points.row(i).to_owned()) > apart / 4.0)
        };
        let between: Vec<f64> = extra.filter_map(is_between).map(f64::from).collect();
        let row = Row::new()
            .with("between_share", Statistic::Mean.of(&between))
            .with("accuracy", correct)
            .with("drift", centres(&kept).iter().map(to_target).reduce(f64::max));
        let row = row
            .with("spread", kept.classes().values().map(spread).reduce(f64::max))
            .with("wrong_mass", wrong)
            .with("unassigned", unassigned.len());
        Ok(row.with("unassigned_missing_share", missing as f64 / unassigned.len() as f64))
    }

    pub(super) fn picture(&self, source: &Samples, target: &Samples) -> Vec<Row> {
        let point = |shape: Mark, samples: &Samples, i: usize, side: &str| {
            shape
                .at(position(samples.points.view(), i))
                .with("side", side)
                .with("class", samples.labels[i].as_str())
                .with("layer", "points")
        };
        let sources = (0..source.labels.len()).map(|i| {
            if self.assigned.contains(&i) {
                point(Mark::Point, source, i, "source")
            } else {
                point(Mark::Ring, source, i, "unassigned")
            }
        });
        let targets = (0..target.labels.len()).map(|j| point(Mark::Point, target, j, "target"));
        sources
            .chain(targets)
            .chain(self.assigned.iter().map(|&i| point(Mark::Point, &self.mapped, i, "mapped")))
            .collect()
    }
}

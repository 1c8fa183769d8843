//! One problem of the sweep, with the parameters and the routes of its solves.

use std::collections::BTreeSet;

use ndarray::{Array1, Array2};
use ot_solvers::named::{Cost, Input, Kind, Recipe};
use ot_solvers::{Metric, PointCost, Problem, Solution, SparseCost};
use rand::Rng;
use rand_chacha::ChaCha8Rng;

use crate::draw::{Design, Form, weights};

/// What the cost and the weights are multiplied by.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Units {
    pub(crate) cost: f64,
    pub(crate) mass: f64,
}

pub(crate) struct Instance {
    pub(crate) design: Design,
    pub(crate) a: Array1<f64>,
    pub(crate) b: Array1<f64>,
    pub(crate) cost: Array2<f64>,
    pub(crate) source: Array2<f64>,
    pub(crate) target: Array2<f64>,
    /// The units in which it is solved a second time.
    pub(crate) other_units: Option<Units>,
    /// The steps of the routes that its solves have taken.
    pub(crate) steps: BTreeSet<String>,
    pub(crate) description: String,
    pub(crate) rng: ChaCha8Rng,
}

impl Instance {
    /// A problem of mass 1.
    pub(crate) fn new(design: Design, mut rng: ChaCha8Rng) -> Self {
        let Design { shape: (n, m), weights: kinds, costs, dimension, metric, form, .. } = design;
        let weights = [weights(&mut rng, kinds[0], n), weights(&mut rng, kinds[1], m)];
        let clouds = design.clouds(&mut rng);
        let cost = design.cost(&mut rng, &clouds, &weights);
        let description = format!(
            "{} on {n}×{m}, {kinds:?}, {costs:?} ({metric} in {dimension}) as {form:?}",
            design.method
        );
        let ([a, b], [source, target]) = (weights, clouds);
        let steps = BTreeSet::new();
        Self { design, a, b, cost, source, target, other_units: None, steps, description, rng }
    }

    /// Once, and whatever comes of it.
    pub(crate) fn solve_plainly(
        &mut self,
        solve: impl Fn(&Problem, Units) -> ot_solvers::Result<Solution>,
    ) -> ot_solvers::Result<Solution> {
        let solution = self.solve_in(Units { cost: 1.0, mass: 1.0 }, solve)?;
        self.steps.extend(solution.route().to_string().split('+').map(String::from));
        Ok(solution)
    }

    pub(crate) fn solve_in(
        &self,
        units: Units,
        solve: impl Fn(&Problem, Units) -> ot_solvers::Result<Solution>,
    ) -> ot_solvers::Result<Solution> {
        let cost = &self.cost * units.cost;
        let singles = [&self.source, &self.target]
            .map(|cloud| cloud.mapv(|x| (x * units.cost.sqrt()) as f32));
        let problem = match self.design.form {
            Form::Matrix => Problem::new(cost.view())?,
            Form::Sparse => {
                let triples = cost.indexed_iter().map(|((i, j), &cost)| (i, j, cost));
                Problem::from_sparse(SparseCost::new(cost.dim(), triples)?)
            }
            Form::Singles => {
                let cost = Cost::Singles(
                    singles.each_ref().map(|cloud| cloud.view()),
                    Metric::SquaredEuclidean,
                );
                Input::new(cost).problem(&Recipe::new(
                    Kind::Exact,
                    "auto",
                    None,
                    &Default::default(),
                )?)?
            }
            Form::Points => {
                let metric = self.design.metric;
                let is_squared = metric == Metric::SquaredEuclidean;
                let length = if is_squared { units.cost.sqrt() } else { units.cost };
                let [source, target] = [&self.source, &self.target].map(|cloud| cloud * length);
                Problem::from_points(PointCost::new(source.view(), target.view(), metric)?)
            }
        };
        let [a, b] = [&self.a, &self.b].map(|weights| weights * units.mass);
        solve(&problem.with_weights(a.view(), b.view())?, units)
    }

    /// The value that the design fixes for a parameter.
    pub(crate) fn fixed(&self, name: &str) -> Option<f64> {
        self.design.fixed.iter().find(|(fixed, _)| *fixed == name).map(|&(_, value)| value)
    }

    /// A parameter from the five decades above `least`.
    pub(crate) fn parameter(&mut self, name: &str, least: f64) -> f64 {
        let drawn = least * 10_f64.powf(self.rng.random_range(0.0..5.0));
        let value = self.fixed(name).unwrap_or(drawn);
        self.note(name, format!("{value:.2e}"));
        value
    }

    pub(crate) fn method<M: std::str::FromStr<Err = ot_solvers::Error>>(&self) -> M {
        self.design.method.parse().unwrap()
    }

    pub(crate) fn note(&mut self, name: &str, value: impl std::fmt::Display) {
        self.description += &format!(", {name} {value}");
    }

    /// A class for each row.
    pub(crate) fn labels(&mut self) -> Vec<usize> {
        let classes = self.rng.random_range(1..=6);
        self.note("classes", classes);
        (0..self.a.len()).map(|_| self.rng.random_range(0..classes)).collect()
    }
}

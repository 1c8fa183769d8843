//! The plans that explain one pair of sentences, and their F1 against its highlights.

use ndarray::{Array2, ArrayView1};
use ot_datasets::real::sentences::{Pair, Token};
use ot_solvers::order::search::{self, search};
use ot_solvers::{Plan, Problem, Status, order};
use rand::Rng;
use rand::seq::SliceRandom;

use super::pins::shown_plan;
use super::words::{is_on, pinnable};
use crate::failure::{Failure, Result};
use crate::study::Context;

/// A plan's F1 under the paper's rule and under the blind one.
pub(super) type Scores = [f64; 2];

pub(super) struct Explainer<'e> {
    context: &'e Context<'e>,
    pair: &'e Pair,
    problem: Problem<'e>,
    /// An entry counts from this many times the mean entry on.
    threshold: f64,
}

impl<'e> Explainer<'e> {
    pub(super) fn new(
        context: &'e Context<'e>,
        pair: &'e Pair,
        cost: &'e Array2<f64>,
        threshold: f64,
    ) -> Result<Self> {
        Ok(Self { context, pair, problem: Problem::new(cost.view())?, threshold })
    }

    /// Those of a search that pins no stop word.
    pub(super) fn settings(&self) -> search::Settings {
        search::Settings::default()
            .pinnable((pinnable(&self.pair.premise), pinnable(&self.pair.hypothesis)))
    }

    /// The scores of the plans that a search keeps, the root's first.
    pub(super) fn searched(&self, settings: &search::Settings) -> Result<Vec<Scores>> {
        let outcome = search(&self.problem, settings, &self.context.control())?;
        require_status(outcome.status, Status::Converged)?;
        outcome.top.iter().map(|kept| self.scores(shown_plan(&outcome, kept))).collect()
    }

    /// For each draw, the scores of up to `count` plans with one random pin each: exact ones, or after `steps` of Algorithm 1.
    pub(super) fn pinned_at_random(
        &self,
        draws: usize,
        count: usize,
        steps: Option<usize>,
        rng: &mut impl Rng,
    ) -> Result<Vec<Vec<Scores>>> {
        let [rows, columns] =
            [&self.pair.premise, &self.pair.hypothesis].map(|side| pinnable(side));
        let all_cells = ndarray::indices(self.problem.shape()).into_iter();
        let mut cells: Vec<_> = all_cells.filter(|&(i, j)| rows[i] && columns[j]).collect();
        let with_pin = |&pin: &order::Cell| {
            let (mut settings, mut control) = (order::Settings::default(), self.context.control());
            if let Some(steps) = steps {
                settings.method = order::Method::Subgradient;
                control = control.max_iterations(steps);
            }
            let solution = order::solve(&self.problem, &[pin], &settings, &control)?;
            require_status(
                solution.status,
                steps.map_or(Status::Converged, |_| Status::IterationLimit),
            )?;
            self.scores(&solution.plan)
        };
        (0..draws)
            .map(|_| cells.partial_shuffle(rng, count).0.iter().map(with_pin).collect())
            .collect()
    }

    /// By the paper's rule a word is predicted if it has an entry that is on with a *highlighted* word
    /// of the other sentence; by the blind rule, with any word.
    fn scores(&self, plan: &Plan) -> Result<Scores> {
        let (pair, plan) = (self.pair, plan.to_dense()?);
        Ok([false, true].map(|blind| {
            let predicted = |line: ArrayView1<f64>, others: &[Token]| {
                line.iter().zip(others).any(|(&mass, other)| {
                    is_on(mass, self.threshold, plan.len()) && (blind || other.highlighted)
                })
            };
            let rows = plan.rows().into_iter().map(|line| predicted(line, &pair.hypothesis));
            let columns = plan.columns().into_iter().map(|line| predicted(line, &pair.premise));
            f1(pair, &rows.chain(columns).collect::<Vec<_>>())
        }))
    }
}

fn require_status(status: Status, expected: Status) -> Result<()> {
    if status == expected {
        return Ok(());
    }
    Err(Failure::Run(format!("a solve for a pair of sentences ended as {status}")))
}

/// In per cent, over the words of both sentences.
pub(super) fn f1(pair: &Pair, predicted: &[bool]) -> f64 {
    let gold = pair.premise.iter().chain(&pair.hypothesis).map(|token| token.highlighted);
    let (both, either) = gold.zip(predicted).fold((0.0, 0.0), |(both, either), (gold, &marked)| {
        (both + f64::from(gold && marked), either + f64::from(gold) + f64::from(marked))
    });
    200.0 * both / either
}

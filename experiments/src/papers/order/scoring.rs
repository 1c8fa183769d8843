//! How well the plans of a cost mark the words that e-SNLI's annotators marked.

use ndarray::Array2;
use ot_datasets::real::sentences::{Pair, Token};
use ot_records::settings::values::{Count, NonNegative, Positive};
use ot_records::{Row, refuse};
use ot_solvers::order::search::{self, search};
use ot_solvers::{Plan, Problem, Status, order};
use rand::seq::SliceRandom;
use rayon::prelude::*;

use super::pins::shown_plan;
use super::words::{is_on, pinnable};
use crate::failure::{Failure, Result};
use crate::study::{Context, settings};

/// The n of BestF1@n; the first is the annotation F1.
const COUNTS: [usize; 4] = [1, 2, 5, 10];

settings! {
    /// How plans are searched and scored.
    pub(super) struct Scoring {
        /// T: an entry counts from this many times the mean entry on.
        pub(super) threshold: NonNegative,
        /// The most plans that a search solves.
        max_solves: Count,
        /// The most pins of a plan.
        max_depth: Count,
        /// The most saturation of a cell that may be pinned, and of its neighbours.
        thresholds: [NonNegative; 2],
        /// The weight η of the entropy in the plan without pins.
        pub(super) root_eta: Positive,
        /// Each control is the mean over this many draws of its pins.
        control_seeds: Count,
    }
}

/// A plan's F1 under the paper's rule and under the blind one.
type Scores = [f64; 2];

impl Scoring {
    /// The rows of each pair that is not neutral and has highlights on both sides. `section` is for the error.
    pub(super) fn rows(
        &self,
        context: &Context,
        section: &str,
        pairs: &[Pair],
        cost: impl Fn(&Pair) -> Result<Array2<f64>> + Sync,
    ) -> Result<Vec<Row>> {
        let is_marked =
            |tokens: &[Token]| tokens.len() >= 2 && tokens.iter().any(|token| token.highlighted);
        let is_usable = |pair: &&Pair| {
            pair.label != "neutral" && is_marked(&pair.premise) && is_marked(&pair.hypothesis)
        };
        let pairs: Vec<&Pair> = pairs.iter().filter(is_usable).collect();
        if pairs.is_empty() {
            refuse!(
                "[data.{section}] has no pair that is not neutral and has highlights in both sentences"
            );
        }
        let rows = pairs
            .par_iter()
            .enumerate()
            .map(|(index, pair)| self.one_pair(context, index, pair, &cost(pair)?));
        Ok(rows.collect::<Result<Vec<_>>>()?.concat())
    }

    /// By the paper's rule a word is predicted if it has an entry that is on with a *highlighted* word
    /// of the other sentence; by the blind rule, with any word.
    fn scores(&self, pair: &Pair, plan: &Plan) -> Result<Scores> {
        let plan: Array2<f64> = plan.to_dense()?;
        Ok([false, true].map(|blind| {
            let predicted = |line: ndarray::ArrayView1<f64>, others: &[Token]| {
                line.iter().zip(others).any(|(&mass, other)| {
                    is_on(mass, self.threshold.0, plan.len()) && (blind || other.highlighted)
                })
            };
            let rows = plan.rows().into_iter().map(|line| predicted(line, &pair.hypothesis));
            let all: Vec<bool> = rows
                .chain(plan.columns().into_iter().map(|line| predicted(line, &pair.premise)))
                .collect();
            f1(pair, &all)
        }))
    }

    fn one_pair(
        &self,
        context: &Context,
        index: usize,
        pair: &Pair,
        cost: &Array2<f64>,
    ) -> Result<Vec<Row>> {
        let (problem, masks) =
            (Problem::new(cost.view())?, (pinnable(&pair.premise), pinnable(&pair.hypothesis)));
        let most = COUNTS[COUNTS.len() - 1];
        let exact_root = search::Settings::default()
            .max_solves(self.max_solves.0)
            .keep(most)
            .max_depth(self.max_depth.0);
        let exact_root = exact_root
            .thresholds((self.thresholds[0].0, self.thresholds[1].0))
            .pinnable(masks.clone());
        let finished = |status: Status| {
            if status == Status::Converged {
                Ok(())
            } else {
                Err(Failure::Run(format!("a solve for pair {index} ended as {status}")))
            }
        };
        let searched = |settings: &search::Settings| {
            let outcome = search(&problem, settings, &context.control())?;
            finished(outcome.status).and_then(|()| {
                let plans = outcome.top.iter().map(|kept| shown_plan(&outcome, kept));
                plans.map(|plan| self.scores(pair, plan)).collect::<Result<Vec<_>>>()
            })
        };
        let (found, from_exact_root) =
            (searched(&exact_root.clone().root_eta(self.root_eta.0))?, searched(&exact_root)?);

        // The root and single pins at random: a maximum over more plans rises whatever they are.
        let all_cells = cost.indexed_iter().map(|(cell, _)| cell);
        let mut cells: Vec<_> = all_cells.filter(|&(i, j)| masks.0[i] && masks.1[j]).collect();
        let (mut rng, mut draws) = (context.rng(&format!("pins/{index}")), Vec::new());
        for _ in 0..self.control_seeds.0 {
            let mut draw = vec![found[0]];
            for &pin in cells.partial_shuffle(&mut rng, most - 1).0.iter() {
                let solution =
                    order::solve(&problem, &[pin], &Default::default(), &context.control())?;
                draw.push(
                    finished(solution.status).and_then(|()| self.scores(pair, &solution.plan))?,
                );
            }
            draws.push(draw);
        }
        let as_many: Vec<Vec<Scores>> =
            draws.iter().map(|draw| draw[..found.len().min(draw.len())].to_vec()).collect();

        let mut rows = Vec::new();
        for (k, rule) in ["paper-rule", "blind-rule"].into_iter().enumerate() {
            let best = |lists: &[Vec<Scores>]| {
                COUNTS.map(|n| {
                    lists
                        .iter()
                        .map(|list| list.iter().take(n).map(|scores| scores[k]).fold(0.0, f64::max))
                        .sum::<f64>()
                        / lists.len() as f64
                })
            };
            let row = |method: &str, values: [f64; 4]| {
                let row = Row::new().with("pair", index).with("rule", rule);
                let row = row.with("method", method).with("f1", values[0]);
                (1..COUNTS.len()).fold(row, |row, k| {
                    row.with(&format!("best_f1_{}", COUNTS[k]), values[k])
                        .with(&format!("f1_rise_{}", COUNTS[k]), values[k] - values[0])
                })
            };
            let searched_once = std::slice::from_ref(&found);
            for (method, lists) in [
                ("search", searched_once),
                ("random-as-many", &as_many),
                ("random", &draws),
                ("exact-root", std::slice::from_ref(&from_exact_root)),
            ] {
                rows.push(row(method, best(lists)).with("plans", lists[0].len()));
            }
            for (method, lists) in
                [("search-less-random-as-many", &as_many), ("search-less-random", &draws)]
            {
                // The first plan of both is the root.
                let difference =
                    |n: usize| if n == 0 { 0.0 } else { best(searched_once)[n] - best(lists)[n] };
                rows.push(row(method, std::array::from_fn(difference)));
            }
        }
        for (method, marked) in [
            ("every-word", vec![true; cost.nrows() + cost.ncols()]),
            ("content-words", [masks.0, masks.1].concat()),
        ] {
            let row = Row::new().with("pair", index).with("rule", "blind-rule");
            rows.push(row.with("method", method).with("f1", f1(pair, &marked)));
        }
        Ok(rows)
    }
}

/// In per cent, over the words of both sentences.
fn f1(pair: &Pair, predicted: &[bool]) -> f64 {
    let gold = pair.premise.iter().chain(&pair.hypothesis).map(|token| token.highlighted);
    let (both, either) = gold.zip(predicted).fold((0.0, 0.0), |(both, either), (gold, &marked)| {
        (both + f64::from(gold && marked), either + f64::from(gold) + f64::from(marked))
    });
    200.0 * both / either
}

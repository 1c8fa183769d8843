//! How well the plans of a cost mark the words that e-SNLI's annotators marked.

use ndarray::Array2;
use ot_datasets::real::sentences::{Pair, Token};
use ot_records::settings::values::{Count, NonNegative, Positive};
use ot_records::{Row, Statistic, refuse};
use rayon::prelude::*;

use super::explanations::{Explainer, Scores, f1};
use super::words::pinnable;
use crate::failure::Result;
use crate::study::columns::{Column, METHOD, column};
use crate::study::{Context, settings};

/// The n of BestF1@n; the first is the annotation F1.
const COUNTS: [usize; 4] = [1, 2, 5, 10];

pub(super) const COLUMNS: &[Column] = &[
    column("pair", "The number of the sentence pair, or of the first in a part"),
    column(
        "rule",
        "Whether the highlights of the other sentence help to mark a word (paper-rule) or not",
    ),
    METHOD,
    column("plans", "The plans that were scored"),
    column("f1", "The F1 of the first plan's words against the highlights, in per cent"),
    column("best_f1_2", "The best F1 among the first 2 plans"),
    column("best_f1_5", "The best F1 among the first 5 plans"),
    column("best_f1_10", "The best F1 among the first 10 plans"),
    column("f1_rise_2", "best_f1_2 less f1"),
    column("f1_rise_5", "best_f1_5 less f1"),
    column("f1_rise_10", "best_f1_10 less f1"),
    column("kept", "With `parts`, in rows over all pairs: the n of BestF1@n"),
    column("rise", "That BestF1@n less f1"),
];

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
        /// The steps of the paper's Algorithm 1 for every plan. Without them the plan without pins is Sinkhorn's, and the others are exact.
        steps: Option<Count>,
        /// The weight η of the entropy in Sinkhorn's plan.
        pub(super) root_eta: Positive,
        /// Each control is the mean over this many draws of its pins.
        control_seeds: Count,
        /// The pairs are dealt into so many parts, whose rows are means; by default each pair has its own.
        parts: Option<Count>,
    }
}

impl Scoring {
    /// The rows of the pairs that are not neutral and have highlights on both sides. `section` is for the error.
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
        let one_pair =
            |(index, pair): (usize, &&Pair)| self.one_pair(context, index, pair, &cost(pair)?);
        let of_pairs: Vec<Vec<Row>> =
            pairs.par_iter().enumerate().map(one_pair).collect::<Result<_>>()?;
        let Some(parts) = self.parts else { return Ok(of_pairs.concat()) };
        // Consecutive pairs share their premise, so each part is one stretch.
        let (count, parts) = (of_pairs.len(), parts.0.min(of_pairs.len()));
        let part = |k: usize| means(&of_pairs[k * count / parts..(k + 1) * count / parts]);
        Ok((0..parts).flat_map(part).chain(means(&of_pairs).iter().flat_map(rises)).collect())
    }

    fn one_pair(
        &self,
        context: &Context,
        index: usize,
        pair: &Pair,
        cost: &Array2<f64>,
    ) -> Result<Vec<Row>> {
        let explainer = Explainer::new(context, pair, cost, self.threshold.0)?;
        let most = COUNTS[COUNTS.len() - 1];
        let exact = explainer.settings().max_solves(self.max_solves.0).keep(most);
        let exact = exact.max_depth(self.max_depth.0);
        let exact = exact.thresholds((self.thresholds[0].0, self.thresholds[1].0));
        let from_exact_root = explainer.searched(&exact)?;
        let from_sinkhorn_root = explainer.searched(&exact.clone().root_eta(self.root_eta.0))?;
        let steps = self.steps.map(|steps| steps.0);
        let found = match steps {
            Some(steps) => explainer.searched(&exact.steps(steps))?,
            None => from_sinkhorn_root.clone(),
        };

        // The root and single pins at random: a maximum over more plans rises whatever they are.
        let mut rng = context.rng(&format!("pins/{index}"));
        let mut draws =
            explainer.pinned_at_random(self.control_seeds.0, most - 1, steps, &mut rng)?;
        draws.iter_mut().for_each(|draw| draw.insert(0, found[0]));
        let as_many = draws.iter().map(|draw| draw[..found.len().min(draw.len())].to_vec());
        let mut methods = vec![
            ("search", vec![found.clone()]),
            ("random-as-many", as_many.collect()),
            ("random", draws),
            ("exact-root", vec![from_exact_root]),
        ];
        methods.extend(steps.map(|_| ("sinkhorn-root", vec![from_sinkhorn_root])));

        let mut rows = Vec::new();
        for (k, rule) in ["paper-rule", "blind-rule"].into_iter().enumerate() {
            let name = |method: &str| {
                Row::new().with("pair", index).with("rule", rule).with("method", method)
            };
            for (method, lists) in &methods {
                rows.push(with_scores(name(method), best(lists, k)).with("plans", lists[0].len()));
            }
            let of_search = best(&methods[0].1, k);
            for (control, lists) in &methods[1..3] {
                let of_control = best(lists, k);
                // The first plan of both is the root.
                let lead = |n: usize| if n == 0 { 0.0 } else { of_search[n] - of_control[n] };
                rows.push(with_scores(
                    name(&format!("search-less-{control}")),
                    std::array::from_fn(lead),
                ));
            }
        }
        for (method, marked) in [
            ("every-word", vec![true; cost.nrows() + cost.ncols()]),
            ("content-words", [pinnable(&pair.premise), pinnable(&pair.hypothesis)].concat()),
        ] {
            let row = Row::new().with("pair", index).with("rule", "blind-rule");
            rows.push(row.with("method", method).with("f1", f1(pair, &marked)));
        }
        Ok(rows)
    }
}

/// BestF1@n for each n under one rule, as the mean over these lists of plans.
fn best(lists: &[Vec<Scores>], rule: usize) -> [f64; 4] {
    COUNTS.map(|n| {
        let of_list =
            |list: &Vec<Scores>| list.iter().take(n).map(|scores| scores[rule]).fold(0.0, f64::max);
        lists.iter().map(of_list).sum::<f64>() / lists.len() as f64
    })
}

fn with_scores(name: Row, best: [f64; 4]) -> Row {
    let mut row = name.with("f1", best[0]);
    for (count, value) in COUNTS.into_iter().zip(best).skip(1) {
        row.set(&format!("best_f1_{count}"), value);
        row.set(&format!("f1_rise_{count}"), value - best[0]);
    }
    row
}

/// The rows of the first pair, with the means of all pairs' scores.
fn means(of_pairs: &[Vec<Row>]) -> Vec<Row> {
    let mut rows = of_pairs[0].clone();
    for (k, row) in rows.iter_mut().enumerate() {
        for (column, _) in
            of_pairs[0][k].iter().filter(|(column, value)| value.is_number() && *column != "pair")
        {
            let values: Vec<f64> =
                of_pairs.iter().filter_map(|rows| rows[k].number(column)).collect();
            row.set(column, Statistic::Mean.of(&values));
        }
    }
    rows
}

/// A row for each n, to draw a method's rise along.
fn rises(row: &Row) -> Vec<Row> {
    let name = Row::new().with("rule", row.text("rule")).with("method", row.text("method"));
    let rise = |&count: &usize| {
        let rise = row.number(&format!("f1_rise_{count}"))?;
        Some(name.clone().with("kept", count).with("rise", rise))
    };
    COUNTS.iter().filter_map(rise).collect()
}

//! Figures 1 and 2: plans between the words of two sentences, and the search tree.

use ndarray::Array2;
use ot_datasets::real::sentences::{Token, tokenize};
use ot_records::Row;
use ot_records::marks::Mark;
use ot_records::settings::Fault;
use ot_records::settings::values::{Count, NonNegative, Positive};
use ot_records::text::unknown;
use ot_solvers::order::search::{self, Outcome};
use ot_solvers::order::{self, Cell};
use ot_solvers::{Problem, exact};

use super::pins::order_violation;
use super::words::{Vectors, built_in_distances, pinnable};
use crate::failure::{Failure, Result};
use crate::study::clouds::plan_segments;
use crate::study::columns::{SERIES, column};
use crate::study::marks::segment;
use crate::study::{Context, Kind, Section, Study, settings};

struct Sentences<'s> {
    premise: Vec<Token>,
    hypothesis: Vec<Token>,
    /// The data section of the word vectors; without one, the built-in distances.
    vectors: Option<&'s str>,
}

impl<'s> Sentences<'s> {
    fn new(premise: &str, hypothesis: &str, vectors: Option<&'s str>) -> Result<Self, Fault> {
        let sentences =
            Self { premise: tokenize(premise), hypothesis: tokenize(hypothesis), vectors };
        if sentences.premise.is_empty() || sentences.hypothesis.is_empty() {
            return Err(Fault::at(&["premise"], "both sentences need a word"));
        }
        if vectors.is_none()
            && built_in_distances(&sentences.premise, &sentences.hypothesis).is_none()
        {
            return Err(Fault::at(
                &["premise"],
                "only the built-in pair's word distances are built in; for other words add vectors = \"NAME\" of a [data] section",
            ));
        }
        Ok(sentences)
    }

    fn cost(&self, context: &Context) -> Result<Array2<f64>> {
        match self.vectors {
            Some(section) => {
                Vectors::read(context, section, self.premise.iter().chain(&self.hypothesis))?
                    .distances(&self.premise, &self.hypothesis)
            }
            None => built_in_distances(&self.premise, &self.hypothesis)
                .ok_or_else(|| Failure::Input("a word has no built-in distance".into())),
        }
    }

    /// The first occurrence of each word.
    fn cell(&self, [from, to]: &[String; 2]) -> Result<Cell, Fault> {
        let find = |tokens: &[Token], word: &str| {
            let place = tokens.iter().position(|token| token.word == word.to_lowercase());
            place.ok_or_else(|| {
                Fault::at(&["pins"], unknown("word", word, tokens.iter().map(|token| &token.word)))
            })
        };
        Ok((find(&self.premise, from)?, find(&self.hypothesis, to)?))
    }

    fn name(&self, order: &[Cell]) -> String {
        let pins: Vec<String> = order
            .iter()
            .map(|&(i, j)| format!("{}–{}", self.premise[i].word, self.hypothesis[j].word))
            .collect();
        if pins.is_empty() { "no pin".into() } else { pins.join(" ≥ ") }
    }

    /// The premise on the left, the hypothesis on the right, and the plan between them.
    fn diagram(&self, plan: &Array2<f64>, order: &[Cell]) -> Vec<Row> {
        let place = |side: f64, k: usize, count: usize| (side, -(k as f64 + 0.5) / count as f64);
        let ends = |i, j| [place(0.0, i, plan.nrows()), place(1.0, j, plan.ncols())];
        let mut rows = vec![Mark::Bound.at((-0.4, 0.0)), Mark::Bound.at((1.4, -1.0))];
        rows.extend(self.premise.iter().enumerate().map(|(i, token)| {
            Mark::WordBefore.at(ends(i, 0)[0]).with("text", token.word.as_str())
        }));
        rows.extend(
            self.hypothesis.iter().enumerate().map(|(j, token)| {
                Mark::WordAfter.at(ends(0, j)[1]).with("text", token.word.as_str())
            }),
        );
        rows.extend(plan_segments(plan, ends));
        let pins = order.iter().map(|&(i, j)| ends(i, j));
        rows.extend(pins.map(|[from, to]| segment(from, to, 1.0).with("series", "pinned")));
        rows
    }
}

pub(super) const ALIGNMENTS: Kind = Kind::new::<Alignments>(
    "word-alignments",
    &[
        column("plan", "The plan's pins and cost, as its title"),
        SERIES,
        column("cost", "<C, P>"),
        column("extra_cost", "That less the cost without pins"),
        column("order_violation", "By how much an entry exceeds one that is pinned above it"),
    ],
)
.drawing();

settings! {
    /// Pictures of plans between the words of two sentences, each with one pinned pair.
    struct Alignments {
        /// The first sentence.
        premise: String,
        /// The second sentence.
        hypothesis: String,
        /// The data section of the word vectors; the built-in sentences need none.
        vectors: Option<Section>,
        /// Pairs of words, one from each sentence; a plan is drawn for each.
        pins: Vec<[String; 2]>,
    }
}

impl Study for Alignments {
    fn check(&self) -> Result<(), Fault> {
        let sentences = Sentences::new(&self.premise, &self.hypothesis, self.vectors.as_deref())?;
        self.pins.iter().try_for_each(|pin| sentences.cell(pin).map(drop))
    }

    fn run(&self, context: &Context) -> Result<Vec<Row>> {
        let sentences = Sentences::new(&self.premise, &self.hypothesis, self.vectors.as_deref())?;
        let cost = sentences.cost(context)?;
        let problem = Problem::new(cost.view())?;
        let plain = exact::solve(&problem, &Default::default(), &context.control())?.objective;
        let mut rows = Vec::new();
        for pin in [None].into_iter().chain(self.pins.iter().map(Some)) {
            let order = Vec::from_iter(pin.map(|pin| sentences.cell(pin)).transpose()?);
            let solution = order::solve(&problem, &order, &Default::default(), &context.control())?;
            let plan = solution.plan.into_dense()?;
            let found = (&plan * &cost).sum();
            let measures = Row::new()
                .with("status", solution.status.name())
                .with("cost", found)
                .with("extra_cost", found - plain)
                .with("order_violation", order_violation(&plan, &order));
            let title = format!("{}: cost {found:.3}", sentences.name(&order));
            let of_plan = sentences.diagram(&plan, &order).into_iter().chain([measures]);
            rows.extend(of_plan.map(|row| row.with("plan", title.as_str())));
        }
        Ok(rows)
    }
}

pub(super) const SEARCH: Kind = Kind::new::<Search>(
    "order-search",
    &[
        column("part", "Whether the row is of the tree, a node or a plan"),
        column("plan", "A kept plan's title"),
        SERIES,
        column("pins", "A node's pinned pairs of words"),
        column("depth", "Their number"),
        column("bound", "The lower bound on its cost"),
        column("cost", "Its cost, solved again on its own"),
        column("cost_above_parent", "That less its parent's"),
        column("cost_above_bound", "That less its bound"),
        column("rank", "Its place among the kept plans"),
    ],
)
.drawing();

settings! {
    /// A picture of the search over pinned pairs of words, and of its cheapest plans.
    struct Search {
        /// The first sentence.
        premise: String,
        /// The second sentence.
        hypothesis: String,
        /// The data section of the word vectors; the built-in sentences need none.
        vectors: Option<Section>,
        /// The most plans that a search solves.
        max_solves: Count,
        /// The number of cheapest plans that are kept.
        keep: Count,
        /// The most pins of a plan.
        max_depth: Count,
        /// The most saturation of a cell that may be pinned, and of its neighbours.
        thresholds: [NonNegative; 2],
        /// The weight η of the entropy in the plan without pins.
        root_eta: Positive,
    }
}

impl Study for Search {
    fn check(&self) -> Result<(), Fault> {
        Sentences::new(&self.premise, &self.hypothesis, self.vectors.as_deref()).map(drop)
    }

    fn run(&self, context: &Context) -> Result<Vec<Row>> {
        let sentences = Sentences::new(&self.premise, &self.hypothesis, self.vectors.as_deref())?;
        let cost = sentences.cost(context)?;
        let settings = search::Settings::default()
            .max_solves(self.max_solves.0)
            .keep(self.keep.0)
            .max_depth(self.max_depth.0)
            .root_eta(self.root_eta.0);
        let settings = settings
            .thresholds((self.thresholds[0].0, self.thresholds[1].0))
            .pinnable((pinnable(&sentences.premise), pinnable(&sentences.hypothesis)));
        let problem = Problem::new(cost.view())?;
        let outcome = search::search(&problem, &settings, &context.control())?;

        let mut rows: Vec<Row> =
            tree(&outcome, &sentences).into_iter().map(|row| row.with("part", "tree")).collect();
        // Each solved node is solved again on its own, so that the claims do not rest on the search's bookkeeping.
        let alone = |node: &search::Node| {
            let solve =
                || order::solve(&problem, &node.order, &Default::default(), &context.control());
            node.cost.map(|_| solve().map(|solution| solution.objective)).transpose()
        };
        let costs = outcome.nodes.iter().map(alone).collect::<Result<Vec<_>, _>>()?;
        for (k, node) in outcome.nodes.iter().enumerate() {
            let row = Row::new()
                .with("part", "nodes")
                .with("status", outcome.status.name())
                .with("pins", sentences.name(&node.order))
                .with("depth", node.order.len());
            let row = row
                .with("bound", node.bound)
                .with("cost", costs[k])
                .with("cost_above_bound", costs[k].map(|cost| cost - node.bound));
            let above_parent = costs[k]
                .zip(node.parent.and_then(|parent| costs[parent]))
                .map(|(cost, parent)| cost - parent);
            rows.push(row.with("cost_above_parent", above_parent).with(
                "rank",
                outcome.top.iter().position(|kept| kept.node == k).map(|rank| rank + 1),
            ));
        }
        for (rank, kept @ search::Kept { node: k, .. }) in outcome.top.iter().enumerate() {
            let plan = super::pins::shown_plan(&outcome, kept).to_dense()?;
            let order = &outcome.nodes[*k].order;
            let own_cost = (&plan * &cost).sum();
            let smoothed = if order.is_empty() { ", smoothed" } else { "" };
            let title =
                format!("{}. {}{smoothed}: cost {own_cost:.3}", rank + 1, sentences.name(order));
            let marks = sentences.diagram(&plan, order).into_iter();
            rows.extend(marks.map(|row| row.with("part", "plans").with("plan", title.as_str())));
        }
        Ok(rows)
    }
}

/// The root on top, and each node centred above its descendants. Kept nodes get a box and room for it.
fn tree(outcome: &Outcome, sentences: &Sentences) -> Vec<Row> {
    let nodes = &outcome.nodes;
    let rank = |k: usize| outcome.top.iter().position(|kept| kept.node == k);
    let box_width = (nodes.len() as f64 / 5.0).max(2.0);
    // Parents come before their children.
    let mut below = vec![0.0; nodes.len()];
    let width = |k: usize, below: &[f64]| {
        f64::max(below[k], if rank(k).is_some() { box_width } else { 1.0 })
    };
    for k in (0..nodes.len()).rev() {
        if let Some(parent) = nodes[k].parent {
            below[parent] += width(k, &below);
        }
    }
    let (mut next_left, mut places, mut rows) = (vec![0.0; nodes.len()], Vec::new(), Vec::new());
    for (k, node) in nodes.iter().enumerate() {
        let left = node.parent.map_or(0.0, |parent| next_left[parent]);
        next_left[k] = left + (width(k, &below) - below[k]) / 2.0;
        let place = (left + width(k, &below) / 2.0, -(node.order.len() as f64));
        places.push(place);
        let series = if rank(k).is_some() {
            "kept"
        } else if node.cost.is_some() {
            "solved"
        } else {
            "pruned"
        };
        if let Some(parent) = node.parent {
            next_left[parent] += width(k, &below);
            rows.push(
                segment(places[parent], place, if series == "kept" { 1.0 } else { 0.25 })
                    .with("series", series),
            );
        }
        let shape = match rank(k) {
            Some(rank) => Mark::Box.at(place).with(
                "text",
                format!(
                    "{}. {}",
                    rank + 1,
                    sentences.name(&node.order[node.order.len().saturating_sub(1)..])
                ),
            ),
            None => if series == "solved" { Mark::Point } else { Mark::Ring }.at(place),
        };
        rows.push(shape.with("series", series));
    }
    rows
}

//! Figures 1 and 2: the shifting projection and the safe regions, on tiny problems.

use ndarray::{Array1, Array2};
use ot_records::Row;
use ot_records::marks::Mark;
use ot_records::settings::Fault;
use ot_records::settings::values::{Count, Positive};
use ot_solvers::unbalanced::{self, Method, Penalty, Rule, Settings, Snapshot};
use rand::Rng;

use super::{Histograms, PenaltyName};
use crate::failure::Result;
use crate::study::columns::column;
use crate::study::marks::heat_map;
use crate::study::{Context, Kind, Study, settings};

/// Random weights of mass 1, and random costs.
fn tiny(size: usize, context: &Context) -> Histograms {
    let mut rng = context.rng("tiny");
    let [a, b] = [(); 2]
        .map(|()| Array1::from_shape_fn(size, |_| rng.random_range(0.5..1.5)))
        .map(|weights| &weights / weights.sum());
    Histograms { a, b, cost: Array2::from_shape_fn((size, size), |_| rng.random_range(0.05..1.0)) }
}

/// The state after a few iterations of the paper's optimiser for the penalty.
fn snapshot(
    histograms: &Histograms,
    settings: &Settings,
    iterations: Count,
    context: &Context,
) -> Result<Snapshot> {
    let (problem, method) = (
        histograms.problem()?,
        if settings.penalty == Penalty::L2 { Method::Fista } else { Method::Mm },
    );
    let control = context.control().max_iterations(iterations.0);
    let early = unbalanced::solve(&problem, &settings.clone().method(method), &control)?;
    Ok(Snapshot::new(&problem, &early.plan, settings)?)
}

fn check_size(size: Count) -> Result<(), Fault> {
    if (2..=100).contains(&size.0) {
        Ok(())
    } else {
        Err(Fault::at(&["size"], "a sketch has 2 to 100 rows"))
    }
}

pub(super) const SHIFTING: Kind = Kind::new::<Shifting>(
    "shifting-sketch",
    &[
        column("stage", "The stage of the projection"),
        column("violation", "The largest breach of a dual constraint at that stage"),
    ],
)
.drawing();

settings! {
    /// A picture of the dual constraints before and after the shifting projection.
    struct Shifting {
        /// The rows, and columns, of a random problem.
        size: Count,
        /// The weight λ of the cost.
        lambda: Positive,
        /// The optimiser's iterations before the picture is taken.
        iterations: Count,
    }
}

impl Study for Shifting {
    fn check(&self) -> Result<(), Fault> {
        check_size(self.size)
    }

    /// `θ_u + θ_v - k_p` for each entry, with rings on the row and column of the worst.
    fn run(&self, context: &Context) -> Result<Vec<Row>> {
        let (n, histograms) = (self.size.0, tiny(self.size.0, context));
        let settings = Settings::new(Penalty::L2, self.lambda.0);
        let snapshot = snapshot(&histograms, &settings, self.iterations, context)?;
        let violations = |theta: &[f64]| {
            Array2::from_shape_fn((n, n), |(i, j)| {
                theta[i] + theta[n + j] - self.lambda.0 * histograms.cost[[i, j]]
            })
        };
        let worst = |map: &Array2<f64>| {
            map.indexed_iter()
                .map(|(cell, &value)| (cell, value))
                .max_by(|p, q| p.1.total_cmp(&q.1))
                .unwrap_or_default()
        };
        let ((u, v), _) = worst(&violations(snapshot.duals()));
        let mut rows = Vec::new();
        for (stage, map) in [
            ("before", violations(snapshot.duals())),
            ("after", violations(snapshot.feasible_duals())),
        ] {
            let cross = map
                .indexed_iter()
                .filter(|&((i, j), _)| i == u || j == v)
                .map(|((i, j), _)| Mark::Ring.at((j as f64, i as f64)));
            let picture = heat_map(&map).chain(cross).filter(|_| context.trial() == 0);
            let measure = Row::new().with("violation", worst(&map).1);
            rows.extend(picture.chain([measure]).map(|row| row.with("stage", stage)));
        }
        Ok(rows)
    }
}

pub(super) const REGIONS: Kind = Kind::new::<Regions>(
    "region-sketch",
    &[
        column("region", "The safe region"),
        column("holds_optimum", "1 if the optimal duals lie in it"),
        column(
            "looser_than_parent",
            "The largest excess of its bounds over those of the region that it cuts",
        ),
    ],
)
.drawing();

settings! {
    /// A picture of the safe regions around the optimal duals.
    struct Regions {
        /// The rows, and columns, of a random problem.
        size: Count,
        /// The penalty on the marginals.
        penalty: PenaltyName,
        /// The weight λ of the cost.
        lambda: Positive,
        /// The optimiser's iterations before the picture is taken.
        iterations: Count,
    }
}

impl Study for Regions {
    fn check(&self) -> Result<(), Fault> {
        check_size(self.size).and(if self.penalty == PenaltyName::Tv {
            Err(Fault::at(&["penalty"], "the TV penalty has no safe regions"))
        } else {
            Ok(())
        })
    }

    /// The slice through the optimal duals along the two nodes of the costliest entry.
    fn run(&self, context: &Context) -> Result<Vec<Row>> {
        let (n, histograms) = (self.size.0, tiny(self.size.0, context));
        let settings = Settings::new(self.penalty.with(None), self.lambda.0);
        let snapshot = snapshot(&histograms, &settings, self.iterations, context)?;
        let solution = unbalanced::solve(&histograms.problem()?, &settings, &context.control())?;
        let optimum: Vec<f64> =
            solution.row_duals.iter().chain(&solution.column_duals).copied().collect();
        let dearest = histograms.cost.indexed_iter().max_by(|p, q| p.1.total_cmp(q.1));
        let cell = dearest.map_or((0, 0), |(cell, _)| cell);
        let nodes = [cell.0, n + cell.1];
        // Each rule lies within the one before it.
        let rules = if settings.penalty == Penalty::L2 {
            [Rule::Gap, Rule::Sa, Rule::SaCtp]
        } else {
            [Rule::Gap, Rule::Ell, Rule::EllCtp]
        };
        let regions =
            rules.iter().map(|&rule| snapshot.region(rule)).collect::<Result<Vec<_>, _>>()?;

        let mut rows = Vec::new();
        for (k, (rule, region)) in rules.iter().zip(&regions).enumerate() {
            let looser = k.checked_sub(1).and_then(|parent| {
                let excess = |(cell, _)| region.maximum(cell) - regions[parent].maximum(cell);
                histograms.cost.indexed_iter().map(excess).reduce(f64::max)
            });
            let holds = f64::from(region.contains(cell, &optimum));
            let row = Row::new().with("region", rule.name()).with("holds_optimum", holds);
            rows.push(row.with("looser_than_parent", looser));
        }
        if context.trial() > 0 {
            return Ok(rows);
        }
        let ball = outline(&optimum, nodes, &|theta| regions[0].contains(cell, theta));
        let ends = |pick: fn(f64, f64) -> f64| {
            ball.iter().copied().reduce(|p, q| (pick(p.0, q.0), pick(p.1, q.1))).unwrap_or_default()
        };
        let (low, high) = (ends(f64::min), ends(f64::max));
        let rectangle =
            |from: (f64, f64), to: (f64, f64)| vec![from, (to.0, from.1), to, (from.0, to.1)];
        // Within the slice the other duals cap each of the two; the entry's own constraint is slack there or cuts the corner.
        let feasible = |theta: &[f64]| {
            histograms
                .cost
                .indexed_iter()
                .all(|((i, j), cost)| theta[i] + theta[n + j] <= self.lambda.0 * cost + 1e-12)
        };
        let mut inside = optimum.clone();
        nodes.iter().for_each(|&node| inside[node] -= 0.05 * (high.0 - low.0));
        let corner = (2.0 * low.0 - high.0, 2.0 * low.1 - high.1);
        let is_near = |theta: &[f64]| theta[nodes[0]] > corner.0 && theta[nodes[1]] > corner.1;
        let corners = outline(&inside, nodes, &|theta| feasible(theta) && is_near(theta));
        let mut shapes = vec![("feasible", corners)];
        shapes.extend(snapshot.dual_box().map(|(low, up)| {
            ("box", rectangle((low[nodes[0]], low[nodes[1]]), (up[nodes[0]], up[nodes[1]])))
        }));
        shapes.extend(rules.iter().zip(&regions).map(|(rule, region)| {
            (rule.name(), outline(&optimum, nodes, &|theta| region.contains(cell, theta)))
        }));
        rows.extend(shapes.into_iter().flat_map(|(name, corners)| {
            corners.into_iter().map(move |corner| Mark::Outline.at(corner).with("region", name))
        }));
        rows.extend([
            Mark::Bound.at(low),
            Mark::Bound.at(high),
            Mark::Point.at((optimum[nodes[0]], optimum[nodes[1]])).with("region", "optimum"),
        ]);
        Ok(rows)
    }
}

/// The boundary of a convex set within the slice through `centre` along two nodes, by bisection on rays.
fn outline(
    centre: &[f64],
    nodes: [usize; 2],
    contains: &dyn Fn(&[f64]) -> bool,
) -> Vec<(f64, f64)> {
    const RAYS: usize = 240;
    let ray = |k: usize| {
        let (sine, cosine) = (std::f64::consts::TAU * k as f64 / RAYS as f64).sin_cos();
        let (mut theta, mut inner, mut outer) = (centre.to_vec(), 0.0, 1e3);
        for _ in 0..50 {
            let middle = f64::midpoint(inner, outer);
            (theta[nodes[0]], theta[nodes[1]]) =
                (centre[nodes[0]] + middle * cosine, centre[nodes[1]] + middle * sine);
            *(if contains(&theta) { &mut inner } else { &mut outer }) = middle;
        }
        (theta[nodes[0]], theta[nodes[1]])
    };
    (0..RAYS).map(ray).collect()
}

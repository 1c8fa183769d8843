//! Figures 2 to 9: the models on small clouds in the plane, with measures of what the pictures show.

use ot_datasets::Samples;
use ot_records::Row;
use ot_records::settings::Fault;
use ot_records::settings::values::{Count, NonNegative, Positive, Set};
use ot_solvers::entropic;
use ot_solvers::sum_of_norms::{self, recover};
use rand::seq::SliceRandom;

use super::moved::Moved;
use super::{Model, PAPER_EPOCHS, Setup};
use crate::failure::Result;
use crate::study::columns::{ACCURACY, CLASS, GAP, METHOD, SIDE, column};
use crate::study::marks::heat_map;
use crate::study::{Context, Draw, Kind, Section, Study, name_of, settings};

/// OT-SON's relative gap along a grid of weights, as in the tables.
const TUNING_GAP: f64 = 1e-3;

pub(super) const TOY: Kind = Kind::new::<Toy>(
    "sum-of-norms-toy",
    &[
        METHOD,
        column("layer", "Whether the row has measures, or draws the points, the cost or the plan"),
        SIDE,
        CLASS,
        GAP,
        ACCURACY,
        column("best_lambda1", "The first weight that tuning chose"),
        column("best_lambda2", "The second"),
        column(
            "drift",
            "The largest distance of a mapped class's mean from the nearest target class's",
        ),
        column("spread", "The largest RMS spread of a mapped class"),
        column(
            "between_share",
            "The share of a class without a target that lands between two others",
        ),
        column("wrong_mass", "The mass that is sent to another class"),
        column("unassigned", "The source points that send next to no mass"),
        column("unassigned_missing_share", "The share of those whose class the target lacks"),
        column("blocks", "The blocks into which the plan falls"),
        column(
            "distance_to_final_points",
            "The RMS distance of the mapped points from the converged ones",
        ),
        column("distance_to_final_plan", "The plan's L1 distance from the converged one"),
    ],
)
.drawing();

settings! {
    /// Pictures and measures of the models on small clouds in the plane.
    struct Toy {
        /// The data section of the source points.
        source: Section,
        /// The data section of the target points; without one, the source is split into random halves.
        target: Option<Section>,
        /// A label that is removed from the target.
        missing_label: Option<String>,
        /// The methods that are compared.
        methods: Set<Model>,
        /// The weight of the entropy, or for `son` of the row kernel.
        lambda1: Option<NonNegative>,
        /// The weight of the classes, or for `son` of the column kernel.
        lambda2: Option<NonNegative>,
        /// Without those two, each method takes the pair of these weights with which it is most accurate.
        weights: Option<Set<Positive>>,
        /// Whether OT-SON ignores the labels.
        #[serde(default)]
        unsupervised: bool,
        /// The weight of OT-SON's penalised marginals.
        theta: Option<Positive>,
        /// Whether the baselines get the marginals of OT-SON's plan under that penalty.
        same_marginals: Option<bool>,
        /// Makes OT-SON the paper's stochastic method, stopped after this many epochs.
        epochs: Option<Count>,
    }
}

/// The first of the most accurate pairs of weights. Sinkhorn has no second weight.
fn most_accurate(
    grid: &[Positive],
    model: Model,
    accuracy: impl Fn((f64, f64)) -> Result<f64>,
) -> Result<(f64, f64)> {
    let seconds = if model == Model::Sinkhorn { &grid[..1] } else { grid };
    let (mut best, mut highest) = ((0.0, 0.0), f64::MIN);
    for weights in grid.iter().flat_map(|first| seconds.iter().map(|second| (first.0, second.0))) {
        let found = accuracy(weights)?;
        if found > highest {
            (best, highest) = (weights, found);
        }
    }
    Ok(best)
}

impl Toy {
    /// Weights that are given are not tuned.
    fn grid(&self) -> Option<&[Positive]> {
        self.weights.as_deref().filter(|_| self.lambda1.is_none() && self.lambda2.is_none())
    }

    fn given_weights(&self) -> (f64, f64) {
        [self.lambda1, self.lambda2].map(|weight| weight.map_or(0.0, |weight| weight.0)).into()
    }

    fn one_model(
        &self,
        context: &Context,
        setup: &Setup,
        model: Model,
        source: &Samples,
        target: &Samples,
    ) -> Result<Vec<Row>> {
        let mut son = sum_of_norms::Settings::new(1.0);
        son.theta = self.theta.map(|theta| theta.0);
        son.tolerance = if self.grid().is_some() { TUNING_GAP } else { son.tolerance };
        let control = match model {
            Model::SonStochastic => context
                .control()
                .max_iterations(self.epochs.map_or(PAPER_EPOCHS, |epochs| epochs.0)),
            _ => context.control(),
        };
        let solve = |weights| setup.solve(model, weights, entropic::Method::Auto, &son, &control);
        let mut measures = Row::new();
        let mut weights = self.given_weights();
        if let Some(grid) = self.grid() {
            weights = most_accurate(grid, model, |weights| {
                let measures = Moved::new(&solve(weights)?, source, target)?.measures(target)?;
                Ok(measures.number("accuracy").unwrap_or_default())
            })?;
            measures = measures.with("best_lambda1", weights.0).with("best_lambda2", weights.1);
        }
        let mut solution = solve(weights)?;
        let mut moved = Moved::new(&solution, source, target)?;
        if let Some(epochs) = self.epochs.filter(|_| model == Model::Son) {
            let stochastic = son
                .clone()
                .method(sum_of_norms::Method::Stochastic)
                .seed(rand::Rng::random(&mut context.rng("draws")));
            solution = setup.solve(
                model,
                weights,
                entropic::Method::Auto,
                &stochastic,
                &context.control().max_iterations(epochs.0),
            )?;
            let converged = std::mem::replace(&mut moved, Moved::new(&solution, source, target)?);
            let squares = (&moved.mapped.points - &converged.mapped.points).pow2().sum();
            measures.set("distance_to_final_points", (squares / source.labels.len() as f64).sqrt());
            measures.set("distance_to_final_plan", (&moved.plan - &converged.plan).abs().sum());
        } else if model == Model::Son {
            measures.set(
                "blocks",
                recover(&setup.problem()?, &solution.plan, &context.control())?.block_masses.len(),
            );
        }
        let measures = measures.and(&moved.measures(target)?).with("layer", "measures");
        let mut rows =
            vec![measures.with("status", solution.status.name()).with("gap", solution.gap)];
        if context.trial() == 0 {
            rows.extend(moved.picture(source, target));
            // Heat maps show blocks only where the points come sorted by cloud.
            let maps = [("cost", &setup.cost), ("plan", &moved.plan)]
                .into_iter()
                .filter(|_| model == Model::Son && self.target.is_some());
            rows.extend(maps.flat_map(|(layer, matrix)| {
                heat_map(matrix).map(move |row| row.with("layer", layer))
            }));
        }
        Ok(rows)
    }

    fn clouds(&self, context: &Context) -> Result<(Samples, Samples)> {
        let whole = context.labelled(&self.source, "source", Draw::All)?;
        let (source, target) = match &self.target {
            Some(section) => {
                ((*whole).clone(), (*context.labelled(section, "target", Draw::All)?).clone())
            }
            None => {
                let mut order: Vec<usize> = (0..whole.labels.len()).collect();
                order.shuffle(&mut context.rng("halves"));
                (whole.select(&order[..order.len() / 2]), whole.select(&order[order.len() / 2..]))
            }
        };
        Ok((source, target.filter(|label| Some(label) != self.missing_label.as_deref())))
    }
}

impl Study for Toy {
    fn effort(&self) -> f64 {
        0.2 * self.grid().map_or(1, |grid| grid.len().pow(2)) as f64
    }

    fn check(&self) -> Result<(), Fault> {
        let has_baseline = self.methods.iter().any(|model| !model.is_son());
        let is_given = self.lambda1.is_some() && self.lambda2.is_some();
        if !is_given && (self.grid().is_none() || self.same_marginals == Some(true)) {
            Err(Fault::at(
                &[],
                "give lambda1 and lambda2, or weights to tune them on without same_marginals",
            ))
        } else if has_baseline && is_given && self.given_weights().0 == 0.0 {
            Err(Fault::at(
                &["lambda1"],
                "the baselines weigh their entropy by lambda1, so it must be positive",
            ))
        } else {
            Ok(())
        }
    }

    /// Measures for every trial, and pictures for the first.
    fn run(&self, context: &Context) -> Result<Vec<Row>> {
        let (source, target) = self.clouds(context)?;
        let setup = Setup::new(&source, &target, !self.unsupervised)?;
        let mut for_baselines = Setup::new(&source, &target, !self.unsupervised)?;
        if let Some(theta) = self.theta.filter(|_| self.same_marginals == Some(true)) {
            let son = sum_of_norms::Settings::new(1.0).theta(theta.0);
            let weights = self.given_weights();
            let control = context.control();
            let relaxed =
                setup.solve(Model::Son, weights, entropic::Method::Auto, &son, &control)?;
            for_baselines.weights = Some(relaxed.plan.marginals().into());
        }
        let mut rows = Vec::new();
        for &model in self.methods.iter() {
            let setup = if model.is_son() { &setup } else { &for_baselines };
            let of_model = context
                .attempt(Row::new(), || self.one_model(context, setup, model, &source, &target))?;
            rows.extend(of_model.into_iter().map(|row| row.with("method", name_of(&model))));
        }
        Ok(rows)
    }
}

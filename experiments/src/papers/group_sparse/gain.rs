//! Figures 2 to 6, A and D, and Table 1: the methods' time and blocks at one γ, for each ρ and summed.

use ot_records::settings::values::{Count, Positive, Set};
use ot_records::settings::{Fault, keywords};
use ot_records::{Row, Statistic};
use ot_solvers::group_sparse::{self, Ascent, Dual, Settings};
use ot_solvers::{Classes, Control, Problem};
use serde::{Deserialize, Serialize};

use super::{Domains, Memory, Rho};
use crate::failure::Result;
use crate::study::clouds::{Normalize, squared_cost};
use crate::study::columns::{MARGINAL_ERROR, SHARED_SHARE, column};
use crate::study::contenders::{Contenders, Instance, ProblemKind};
use crate::study::grading::violations;
use crate::study::{
    Context, Kind, Section, SettingType, Study, add_shared_share, name_of, settings,
};

pub(super) const GAIN: Kind = Kind::new::<Gain>("group-sparse", &[column("scope", "Whether the row is of one ρ, or the total over them"), column("rho", "The share ρ of the class penalty"), column("points", "The points of the smaller side"), column("evaluations", "Those of the gradient"), column("blocks", "The blocks of the gradient that were computed"), column("blocks_share", "Their share of all blocks"), SHARED_SHARE, column("speedup_ceiling", "The most that the work ratio could give, with that shared share"), MARGINAL_ERROR, column("objective", "For our methods the dual value, as the solver reports it; for a contender that of its plan"), column("objective_difference", "Its distance from that of origin")])
.open_to_contenders()
.timed_against(&["auto"]);

#[derive(Clone, Copy, PartialEq, PartialOrd, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Method {
    Origin,
    Fast,
    FastUpperOnly,
    Tight,
    /// Until it is as accurate as the L-BFGS methods were, or beside contenders, to their tolerance.
    Auto,
    /// `auto` to a marginal error of 1e-6.
    Optimum,
}

impl SettingType for Method {}

settings! {
    /// The time and the blocks computed of the group-sparse methods, for each ρ and summed over them.
    struct Gain {
        /// The data section of the source points.
        source: Option<Section>,
        /// The data section of the target points.
        target: Option<Section>,
        /// Points drawn from the source; by default all.
        source_points: Option<Count>,
        /// Points drawn from the target; by default all.
        target_points: Option<Count>,
        /// The number of classes of the paper's Gaussians, in place of source and target.
        classes: Option<Count>,
        /// The points in each of those classes.
        class_size: Option<Count>,
        /// Whether the cost is divided by its largest entry.
        #[serde(default)]
        normalize: Normalize,
        /// The weight γ of the regulariser.
        gamma: Positive,
        /// The shares ρ of the class penalty in the regulariser; each is run.
        rhos: Set<Rho>,
        /// The methods that are compared.
        methods: Set<Method>,
        /// The marginal error at which the L-BFGS methods stop, and that contenders must reach.
        tolerance: Positive,
        /// The iteration limit of the L-BFGS methods.
        max_iterations: Count,
        /// What becomes of the memory of L-BFGS after each round; by default it is kept.
        memory: Option<Memory>,
    }
}

impl Gain {
    fn domains(&self) -> Result<Domains<'_>, Fault> {
        Domains::new(
            [&self.source, &self.target],
            [self.source_points, self.target_points],
            self.classes,
            self.class_size,
        )
    }

    fn at_one_rho(
        &self,
        context: &Context,
        problem: &Problem,
        dual: &Dual,
        contenders: &Contenders,
        rho: f64,
    ) -> Result<Vec<Row>> {
        let solve = |&(method, tolerance): &(Method, f64), control: &Control| {
            let method = match method {
                Method::Origin => group_sparse::Method::Origin,
                Method::Fast => group_sparse::Method::Fast,
                Method::FastUpperOnly => group_sparse::Method::FastUpperOnly,
                Method::Tight => group_sparse::Method::Tight,
                Method::Auto | Method::Optimum => group_sparse::Method::Auto,
            };
            let control = if method == group_sparse::Method::Auto {
                *control
            } else {
                control.max_iterations(self.max_iterations.0)
            };
            let settings = Settings::new(self.gamma.0, rho).method(method).tolerance(tolerance);
            let settings = settings.restarts(self.memory == Some(Memory::Restarted));
            Ok(dual.maximize(&settings, &control)?)
        };
        // Methods with the same iterates have the same plan, which is measured once.
        let mut measured = (f64::NAN, 0.0);
        let mut grade = |_: &(Method, f64), ascent: Ascent| {
            if measured.0 != ascent.objective {
                let (rows, columns) = violations(problem, &dual.solution(&ascent)?.plan);
                measured = (ascent.objective, rows + columns);
            }
            let row = Row::new()
                .with("status", ascent.status.name())
                .with("iterations", ascent.iterations);
            let row = row
                .with("evaluations", ascent.evaluations)
                .with("blocks", ascent.blocks)
                .with("work", ascent.work)
                .with("shared_share", ascent.block_time_share.map(|share| 1.0 - share));
            Ok(row.with("marginal_error", measured.1).with("objective", ascent.objective))
        };
        let name = |(method, _): &(Method, f64)| Row::new().with("method", name_of(method));
        let (ours, papers): (Vec<Method>, Vec<Method>) = self
            .methods
            .iter()
            .partition(|method| matches!(method, Method::Auto | Method::Optimum));
        let parameters = Row::new().with("gamma", self.gamma.0).with("rho", rho);
        let judge = contenders.judge(ProblemKind::GroupSparse, &parameters, self.tolerance.0)?;
        let externals = contenders.externals(judge.as_ref(), self.tolerance.0, &Row::new());
        let papers: Vec<_> = papers.iter().map(|&method| (method, self.tolerance.0)).collect();
        let mut rows = context.race_with(externals, &papers, name, solve, &mut grade)?;
        let reached = rows
            .first()
            .filter(|_| context.solvers().is_empty())
            .and_then(|row| row.number("marginal_error"))
            .map_or(self.tolerance.0, |error| error.max(self.tolerance.0));
        let goals: Vec<_> = ours
            .iter()
            .map(|&method| (method, if method == Method::Auto { reached } else { 1e-6 }))
            .collect();
        rows.extend(context.race(&goals, name, solve, grade)?);
        Ok(rows)
    }
}

impl Study for Gain {
    fn built_in_methods(&self) -> Vec<&str> {
        keywords::<Method>().to_vec()
    }

    fn effort(&self) -> f64 {
        0.01 + 4e-10
            * self.domains().map_or(0.0, |domains| domains.entries())
            * (self.max_iterations.0 * self.rhos.len() * self.methods.len()) as f64
    }

    fn check(&self) -> Result<(), Fault> {
        self.domains().map(drop)
    }

    fn run(&self, context: &Context) -> Result<Vec<Row>> {
        let [source, target] = self.domains()?.draw(context)?;
        let cost = squared_cost(&source, &target, self.normalize)?;
        let problem = Problem::new(cost.view())?;
        let classes = Classes::new(&source.labels);
        let dual = Dual::new(&problem, &classes)?;
        let mut instance = Instance::new(&problem, cost.view());
        instance.extras.classes = Some(&classes);
        let contenders = Contenders::new(context, instance);
        let mut groups = Vec::new();
        for &Rho(rho) in self.rhos.iter() {
            let rows = self.at_one_rho(context, &problem, &dual, &contenders, rho)?;
            let origin = rows
                .iter()
                .find(|row| row.text("method") == Some("origin"))
                .and_then(|row| row.number("objective"));
            let difference = |row: &Row| {
                origin
                    .zip(row.number("objective"))
                    .map(|(origin, objective)| (objective - origin).abs())
            };
            let scope = Row::new().with("scope", "rho").with("rho", rho);
            let complete =
                |row: &Row| row.clone().and(&scope).with("objective_difference", difference(row));
            groups.push(rows.iter().map(complete).collect::<Vec<_>>());
        }
        // The paper's gain compares the times summed over ρ.
        let total = |k: usize| {
            let over_rho = |column: &str, statistic: Statistic| {
                statistic.of(&groups
                    .iter()
                    .filter_map(|rows| rows[k].number(column))
                    .collect::<Vec<_>>())
            };
            let row = Row::new()
                .with("method", groups[0][k].get("method").clone())
                .with("scope", "total");
            let each_rho = || groups.iter().map(|rows| &rows[k]);
            if let Some(absent) = each_rho().find(|row| row.text("message").is_some()) {
                return row
                    .with("status", absent.text("status"))
                    .with("message", absent.text("message"));
            }
            let reached = each_rho()
                .filter_map(|row| row.get("reached").as_bool())
                .reduce(|all, row| all && row);
            let row = row.with("reached", reached);
            let shared = groups.iter().filter_map(|rows| {
                Some(rows[k].number("shared_share")? * rows[k].number("seconds")?)
            });
            let seconds =
                shared.reduce(|sum, part| sum + part).zip(over_rho("seconds", Statistic::Sum));
            let row = row.with("shared_share", seconds.map(|(shared, all)| shared / all));
            let row = ["evaluations", "blocks", "work", "seconds", "disturbed_seconds"]
                .iter()
                .fold(row, |row, column| row.with(column, over_rho(column, Statistic::Sum)));
            ["marginal_error", "objective", "objective_difference"]
                .iter()
                .fold(row, |row, column| row.with(column, over_rho(column, Statistic::Max)))
        };
        groups.push((0..groups[0].len()).map(total).collect());
        for rows in &mut groups {
            context.add_ratios(rows, "origin");
            let origin = rows.iter().find(|row| row.text("method") == Some("origin"));
            let shared = origin.and_then(|row| row.number("shared_share"));
            add_shared_share(rows, shared);
        }
        let complete = |row: Row| {
            let share = row
                .number("blocks")
                .zip(row.number("evaluations"))
                .map(|(blocks, evaluations)| blocks / (evaluations * dual.block_count() as f64));
            row.with("blocks_share", share).with("points", cost.nrows().min(cost.ncols()))
        };
        Ok(groups.into_iter().flatten().map(complete).collect())
    }
}

//! A race between the methods of one problem.

use ot_records::Row;
use ot_records::settings::Fault;
use ot_records::settings::values::{Count, Positive, Set};
use ot_records::text::unknown;
use ot_solvers::named::{Kind as ProblemKind, Recipe};
use ot_solvers::{Classes, Control, Metric, Problem, Solution};

use super::limited;
use super::parameters::Parameters;
use crate::failure::Result;
use crate::study::clouds::{Normalize, cost_between};
use crate::study::contenders::{Contenders, Judge, Task};
use crate::study::grading::{evidence, transport_cost};
use crate::study::{Context, Draw, Kind, Study, settings};

pub(super) const METHODS: Kind = Kind::new::<Methods>("methods", &["tolerance", "gap"])
    .open_to_contenders()
    .timed_against(&["auto"]);

settings! {
    /// Several methods of one problem, each run to each tolerance.
    struct Methods {
        /// The problem, as in `experiments solve`.
        problem: ProblemKind,
        /// The data section of a cost matrix, in place of source and target.
        cost: Option<String>,
        /// The data section of the source points.
        source: Option<String>,
        /// The data section of the target points.
        target: Option<String>,
        /// Points drawn from each cloud; by default all.
        n: Option<Count>,
        /// The cost between two points.
        #[serde(default)]
        metric: Metric,
        /// Whether the cost is divided by its largest entry.
        #[serde(default)]
        normalize: Normalize,
        /// The data section of the rows' weights; by default they are uniform.
        a: Option<String>,
        /// The data section of the columns' weights; by default they are uniform.
        b: Option<String>,
        /// The data section of the row kernel of sum-of-norms.
        row_kernel: Option<String>,
        /// The data section of its column kernel.
        col_kernel: Option<String>,
        /// The methods that are compared: the problem's own, and any of `[solvers]`.
        methods: Set<String>,
        /// The one of the methods that speed-ups are measured against.
        baseline: String,
        /// Each method runs to each of these.
        tolerances: Set<Positive>,
        /// The iteration limit of each solve.
        max_iterations: Option<Count>,
        /// The problem's own.
        #[serde(flatten)]
        parameters: Parameters,
    }
}

impl Methods {
    fn is_own(&self, method: &str) -> bool {
        self.problem.methods().contains(&method)
    }

    fn own(&self) -> impl Iterator<Item = &str> {
        self.methods.iter().map(String::as_str).filter(|method| self.is_own(method))
    }

    fn recipe(&self, method: &str, tolerance: Option<f64>) -> Result<Recipe, Fault> {
        self.parameters.recipe(self.problem, method, tolerance)
    }
}

impl Study for Methods {
    fn contenders(&self) -> Vec<&str> {
        self.methods.iter().map(String::as_str).filter(|method| !self.is_own(method)).collect()
    }

    fn own_methods(&self) -> Vec<&str> {
        self.problem.methods()
    }

    fn data(&self) -> Vec<&str> {
        [
            &self.cost,
            &self.source,
            &self.target,
            &self.a,
            &self.b,
            &self.row_kernel,
            &self.col_kernel,
        ]
        .into_iter()
        .filter_map(Option::as_deref)
        .collect()
    }

    fn check(&self) -> Result<(), Fault> {
        if self.source.is_some() != self.target.is_some()
            || self.cost.is_some() == self.source.is_some()
        {
            return Err(Fault::at(&[], "give either cost, or source and target"));
        }
        if self.n.is_some() && self.data().len() > usize::from(self.cost.is_none()) * 2 {
            return Err(Fault::at(
                &["n"],
                "points can be drawn only from source and target, without weights or kernels",
            ));
        }
        if !self.methods.contains(&self.baseline) {
            return Err(Fault::at(
                &["baseline"],
                unknown("entry of methods,", &self.baseline, self.methods.iter()),
            ));
        }
        self.own().chain(["auto"]).try_for_each(|method| self.recipe(method, None).map(drop))
    }

    fn run(&self, context: &Context) -> Result<Vec<Row>> {
        let draw = Draw::at_random(self.n);
        let read = |section: &Option<String>, role: &str| {
            section.as_ref().map(|name| context.samples(name, role, draw)).transpose()
        };
        let [given, source, target, rows, columns] = [
            read(&self.cost, "")?,
            read(&self.source, "source")?,
            read(&self.target, "target")?,
            read(&self.row_kernel, "")?,
            read(&self.col_kernel, "")?,
        ];
        let clouds = source.as_deref().zip(target.as_deref()).map(<[_; 2]>::from);
        let cost = self.normalize.apply(match clouds {
            Some([source, target]) => cost_between(source, target, self.metric)?,
            None => given.as_ref().map(|given| given.points.clone()).unwrap_or_default(),
        });
        let mut problem = Problem::new(cost.view())?;
        let names = match (clouds, &given) {
            (Some([source, target]), _) => [&source.point_names[..], &target.point_names],
            (None, Some(given)) => [&given.point_names[..], &given.feature_names],
            (None, None) => [&[][..]; 2],
        };
        if let Some(name) = &self.a {
            problem =
                problem.with_row_weights(context.weights(name, cost.nrows(), names[0])?.view())?;
        }
        if let Some(name) = &self.b {
            problem = problem
                .with_column_weights(context.weights(name, cost.ncols(), names[1])?.view())?;
        }
        let labels = source.as_ref().or(given.as_ref()).map_or(&[][..], |samples| &samples.labels);
        let classes = (!labels.is_empty()).then(|| Classes::new(labels));
        let task = Task {
            classes: classes.as_ref(),
            points: clouds.map(|clouds| clouds.map(|cloud| cloud.points.view())),
            kernels: [&rows, &columns]
                .map(|kernel| kernel.as_ref().map(|kernel| kernel.points.view())),
            ..Task::new(&problem, cost.view())
        };
        let (extras, tightest) = (task.extras(), self.tolerances[0].0);
        let judge = Judge::new(
            task,
            self.problem.name(),
            &self.parameters.row(),
            tightest,
            &context.control(),
        )?;
        let contenders = Contenders::new(context, task);

        let mut all = Vec::new();
        for &Positive(tolerance) in self.tolerances.iter().rev() {
            let recipes =
                self.own().map(|method| Ok((method, self.recipe(method, Some(tolerance))?)));
            let recipes: Vec<(&str, Recipe)> = recipes.collect::<Result<_>>()?;
            let name = |(method, _): &(&str, Recipe)| {
                Row::new().with("method", *method).with("tolerance", tolerance)
            };
            let solve = |(_, recipe): &(&str, Recipe), control: &Control| {
                Ok(recipe.solve(&problem, &extras, &limited(control, self.max_iterations))?)
            };
            let grade = |_: &(&str, Recipe), solution: Solution| {
                Ok(evidence(&problem, &solution)
                    .with("gap", solution.gap)
                    .with("transport_cost", transport_cost(&cost, &solution.plan))
                    .and(&judge.row(solution.plan, tolerance)?))
            };
            let guests = contenders.guests(
                Some(&judge),
                tolerance,
                &Row::new().with("tolerance", tolerance),
            );
            let mut rows = context.race_with(guests, &recipes, name, solve, grade)?;
            context.add_ratios(&mut rows, &self.baseline);
            all.extend(rows);
        }
        Ok(all)
    }
}

//! Sum-of-norms transport, with its kernels made from the inputs.

use std::time::Instant;

use ndarray::{Array1, ArrayView2};

use super::prelude::*;
use crate::error::{Error, Role};
use crate::sum_of_norms::{self, Kernel, Method, Settings};

pub(crate) static SPEC: Spec = Spec {
    summary: "Draw similar rows, and similar columns, of the plan together",
    parameters: &[
        Parameter::required("lambda", Number, "The weight λ of both kernels"),
        Parameter::optional(
            "theta",
            Number,
            "Penalise the marginals with this weight θ, not enforce them",
        ),
        Parameter::optional("row_weight", Number, "A factor on the row kernel").or("1"),
        Parameter::optional("col_weight", Number, "A factor on the column kernel").or("1"),
        Parameter::optional(
            "kernel_width",
            Number,
            "Kernels from points are exp(-distance² / width²)",
        )
        .or("1"),
        Parameter::optional(
            "neighbours",
            Count,
            "Build kernels from so many nearest neighbours only",
        ),
        Parameter::optional("seed", Count, "The seed of the stochastic method").or("0"),
    ],
    methods: Method::names,
    iteration: |method| match method.parse().unwrap_or_default() {
        Method::Auto => "one of reweighted or of pdhg",
        Method::Stochastic => "an epoch of random steps",
        Method::Reweighted => "a reweighting, with its steps of ADMM",
        Method::Pdhg => "a primal and a dual step",
    },
    tolerance: || bounds("the relative gap", Settings::new(1.0).tolerance),
    stopping: Stopping::RelativeGap,
    uses: Uses { kernels: true, ..Uses::LABELS },
    example: "{labelled} --lambda 0.5 --col-weight 0.1 --tol 1e-4",
    remark: None,
    solver,
};

#[derive(Debug)]
struct WithKernels {
    settings: Settings<'static>,
    /// Of the row kernel and of the column kernel.
    weights: [f64; 2],
    width: f64,
    neighbours: Option<usize>,
}

fn solver(given: &Given) -> Result<Box<dyn Solver>> {
    let mut settings = Settings::new(given.number("lambda")?).method(given.method.parse()?);
    settings.seed = given.count("seed")? as u64;
    settings.theta = given.optional("theta", Given::number)?;
    settings.tolerance = given.tolerance.unwrap_or(settings.tolerance);
    Ok(Box::new(WithKernels {
        settings,
        weights: [given.number("row_weight")?, given.number("col_weight")?],
        width: given.number("kernel_width")?,
        neighbours: given.optional("neighbours", Given::count)?,
    }))
}

impl Solver for WithKernels {
    fn solve(&self, problem: &Problem, extras: &Extras, control: &Control) -> Result<Solution> {
        let started = Instant::now();
        let [rows, columns] = self.kernels(problem, extras)?;
        let control = control.after(started.elapsed());
        sum_of_norms::solve(problem, &rows, &columns, &self.settings, &control)
    }

    fn grade(&self, plan: &Graded) -> Result<Grade> {
        let [rows, columns] = self.kernels(plan.problem, plan.extras)?;
        let norms = distances(&rows, plan.masses.view())? + distances(&columns, plan.masses.t())?;
        let objective = plan.cost() + self.settings.lambda * norms;
        let Some(theta) = self.settings.theta else { return plan.as_coupling(objective) };
        let squares: f64 = plan.nodes().map(|node| (node.mass - node.weight).powi(2)).sum();
        Ok(plan.grade(objective + 0.5 * theta * squares, 0.0))
    }
}

impl WithKernels {
    fn kernels(&self, problem: &Problem, extras: &Extras) -> Result<[Kernel; 2]> {
        if extras.points.is_none() && extras.kernels.iter().all(Option::is_none) {
            return Err(Error::unsupported(
                "sum-of-norms needs a row or a column kernel, or points to build them from",
            ));
        }
        let (n, m) = problem.shape();
        let mut rows = self.of_side(0, n, extras)?;
        if let Some(classes) = extras.classes {
            rows = rows.within(classes)?;
        }
        Ok([rows, self.of_side(1, m, extras)?])
    }

    fn of_side(&self, side: usize, size: usize, extras: &Extras) -> Result<Kernel> {
        let role = [Role::RowKernel, Role::ColumnKernel][side];
        let weight = self.weights[side];
        let points = extras.points.map(|points| points[side]).filter(|_| weight != 0.0);
        let kernel = match (extras.kernels[side], points, self.neighbours) {
            (Some(matrix), ..) => Kernel::checked(role.what(), matrix)?,
            (None, Some(points), Some(count)) => Kernel::nearest(points, self.width, count)?,
            (None, Some(points), None) => Kernel::gaussian(points, self.width)?,
            (None, None, _) => Kernel::zero(size),
        };
        kernel.scaled(weight)
    }
}

fn distances(kernel: &Kernel, lines: ArrayView2<f64>) -> Result<f64> {
    kernel.require_size("a kernel", lines.nrows())?;
    let lines: Vec<Array1<f64>> = lines.rows().into_iter().map(|line| line.to_owned()).collect();
    let distance = |&(l, k, weight): &(u32, u32, f64)| {
        weight * (&lines[l as usize] - &lines[k as usize]).pow2().sum().sqrt()
    };
    Ok(kernel.pairs().iter().map(distance).sum())
}

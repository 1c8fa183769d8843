//! From names and values to one problem's own settings.

use std::time::Instant;

use ndarray::ArrayView2;

use super::kind::Kind;
use super::parameter::{Arguments, Value};
use crate::adaptation::{l1l2, lpl1};
use crate::entropic::screenkhorn::{self, Budget};
use crate::order::Cell;
use crate::sum_of_norms::{self, Kernel};
use crate::unbalanced::{self, Penalty};
use crate::{
    Classes, Control, Error, PointCost, Problem, Result, Solution, entropic, exact, group_sparse,
    kernels, order,
};

/// A screened plan's mass may be off by this share without a warning.
const MOST_MASS_ERROR: f64 = 0.1;

/// An unbalanced plan with a smaller share of the mass counts as empty.
const LEAST_MOVED_SHARE: f64 = 1e-6;

/// What some problems need beside a cost and weights. Each pair is of the rows, then the columns.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Extras<'e> {
    /// The classes of the rows. For sum-of-norms they mask the row kernel.
    pub classes: Option<&'e Classes>,
    /// The two clouds, from which sum-of-norms builds the kernels that are not given.
    pub points: Option<[ArrayView2<'e, f64>; 2]>,
    /// The kernels of sum-of-norms.
    pub kernels: [Option<ArrayView2<'e, f64>>; 2],
}

/// A problem's method and parameters, checked against its list.
#[derive(Clone, Debug)]
pub struct Recipe {
    kind: Kind,
    pub(super) settings: Settings,
}

#[derive(Clone, Debug)]
pub(super) enum Settings {
    Exact,
    Entropic(entropic::Settings<'static>),
    Screenkhorn(screenkhorn::Settings),
    Lpl1(lpl1::Settings),
    L1l2(l1l2::Settings),
    GroupSparse(group_sparse::Settings<'static>),
    Unbalanced(unbalanced::Settings),
    SumOfNorms(sum_of_norms::Settings<'static>, Kernels),
    Order(order::Settings, Vec<Cell>),
}

/// How the kernels of sum-of-norms are made.
#[derive(Clone, Debug)]
pub(super) struct Kernels {
    weights: [f64; 2],
    width: f64,
    neighbours: Option<usize>,
}

/// A problem's arguments, with its defaults filled in.
struct Given<'g> {
    kind: Kind,
    method: &'g str,
    values: Arguments,
}

impl<'g> Given<'g> {
    fn new(kind: Kind, method: &'g str, arguments: &Arguments) -> Result<Self> {
        if !kind.methods().contains(&method) {
            return Err(Error::UnknownName {
                what: "method",
                found: method.to_owned(),
                known: kind.methods(),
            });
        }
        let mut values = Arguments::new();
        for parameter in kind.parameters() {
            let default = parameter.default.and_then(|text| parameter.takes.parse(text));
            values.extend(default.map(|value| (parameter.name.to_owned(), value)));
        }
        if let Some(name) =
            arguments.keys().find(|name| kind.parameters().iter().all(|own| own.name != *name))
        {
            return Err(Error::Argument {
                name: name.clone(),
                reason: format!("{kind} takes no {name}"),
            });
        }
        values.extend(arguments.clone());
        Ok(Self { kind, method, values })
    }

    fn lacks(&self, name: &str, what: &str) -> Error {
        let Self { kind, method, .. } = self;
        Error::Argument {
            name: name.to_owned(),
            reason: format!("{kind} needs {what} {name} for its method {method}"),
        }
    }

    fn number(&self, name: &str) -> Result<f64> {
        match self.values.get(name) {
            Some(&Value::Number(number)) if number.is_finite() => Ok(number),
            Some(&Value::Count(count)) => Ok(count as f64),
            _ => Err(self.lacks(name, "a finite")),
        }
    }

    fn count(&self, name: &str) -> Result<usize> {
        match self.values.get(name) {
            Some(&Value::Count(count)) => Ok(count as usize),
            _ => Err(self.lacks(name, "a whole number as")),
        }
    }

    fn word<T: std::str::FromStr<Err = Error>>(&self, name: &str) -> Result<T> {
        let Some(Value::Word(word)) = self.values.get(name) else {
            return Err(self.lacks(name, "a name as"));
        };
        word.parse().map_err(|error: Error| Error::Argument {
            name: name.to_owned(),
            reason: error.to_string(),
        })
    }

    fn cells(&self, name: &str) -> Result<Vec<Cell>> {
        match self.values.get(name) {
            Some(Value::Cells(cells)) => Ok(cells.clone()),
            _ => Err(self.lacks(name, "rows and columns as")),
        }
    }

    fn optional<T>(
        &self,
        name: &str,
        read: impl Fn(&Self, &str) -> Result<T>,
    ) -> Result<Option<T>> {
        self.values.contains_key(name).then(|| read(self, name)).transpose()
    }

    fn budget(&self) -> Result<Budget> {
        Ok(Budget::Points(self.count("n_budget")?, self.count("m_budget")?))
    }

    fn inner_solver(&self) -> Result<lpl1::Inner> {
        Ok(match self.method {
            "screenkhorn" => lpl1::Inner::Screenkhorn(screenkhorn::Method::Auto, self.budget()?),
            "screenkhorn-lbfgsb" => {
                lpl1::Inner::Screenkhorn(screenkhorn::Method::Lbfgsb, self.budget()?)
            }
            other => lpl1::Inner::Entropic(other.parse()?),
        })
    }

    fn unbalanced(&self, penalty: Penalty) -> Result<unbalanced::Settings> {
        let mut settings = unbalanced::Settings::new(penalty, self.number("lambda")?)
            .method(self.method.parse()?)
            .projection(self.word("projection")?);
        // Among several methods with the same arguments, a rule is for those that can screen.
        settings.rule = self.optional("rule", Self::word)?.filter(|_| self.method != "auto");
        Ok(settings)
    }
}

impl Recipe {
    /// Without a `tolerance`, the problem's default holds. Ranges are checked when it is solved.
    ///
    /// # Errors
    /// If the method is unknown, or an argument is missing, of another problem or of the wrong type.
    pub fn new(
        kind: Kind,
        method: &str,
        tolerance: Option<f64>,
        arguments: &Arguments,
    ) -> Result<Self> {
        macro_rules! tolerant {
            ($settings:expr) => {
                match tolerance {
                    Some(tolerance) => $settings.tolerance(tolerance),
                    None => $settings,
                }
            };
        }
        let given = Given::new(kind, method, arguments)?;
        let settings = match kind {
            Kind::Exact => Settings::Exact,
            Kind::Entropic => {
                let settings = entropic::Settings::new(given.number("eta")?);
                Settings::Entropic(tolerant!(settings.method(method.parse()?)))
            }
            Kind::Screenkhorn => {
                let settings = screenkhorn::Settings::new(given.number("eta")?, given.budget()?);
                Settings::Screenkhorn(tolerant!(settings.method(method.parse()?)))
            }
            Kind::Lpl1 => {
                let settings = lpl1::Settings::new(given.number("eta")?, given.number("lambda")?)
                    .rounds(given.count("outer_iterations")?)
                    .inner(given.inner_solver()?);
                Settings::Lpl1(tolerant!(settings))
            }
            Kind::L1l2 => {
                let settings = l1l2::Settings::new(given.number("eta")?, given.number("lambda")?);
                Settings::L1l2(tolerant!(settings.method(method.parse()?)))
            }
            Kind::GroupSparse => {
                let settings =
                    group_sparse::Settings::new(given.number("gamma")?, given.number("rho")?);
                Settings::GroupSparse(tolerant!(settings.method(method.parse()?)))
            }
            Kind::UnbalancedL2 => Settings::Unbalanced(tolerant!(given.unbalanced(Penalty::L2)?)),
            Kind::UnbalancedKl => {
                let penalty = Penalty::Kl { epsilon: given.number("epsilon")? };
                Settings::Unbalanced(tolerant!(given.unbalanced(penalty)?))
            }
            Kind::SumOfNorms => {
                let mut settings = sum_of_norms::Settings::new(given.number("lambda")?)
                    .method(method.parse()?)
                    .seed(given.count("seed")? as u64);
                settings.theta = given.optional("theta", Given::number)?;
                let kernels = Kernels {
                    weights: [given.number("row_weight")?, given.number("col_weight")?],
                    width: given.number("kernel_width")?,
                    neighbours: given.optional("neighbours", Given::count)?,
                };
                Settings::SumOfNorms(tolerant!(settings), kernels)
            }
            Kind::OrderConstrained => {
                let settings = order::Settings::default().method(method.parse()?);
                let cells = given.optional("order", Given::cells)?.unwrap_or_default();
                Settings::Order(tolerant!(settings), cells)
            }
        };
        Ok(Self { kind, settings })
    }

    /// As [`Self::new`], for arguments that are meant for this method alone.
    ///
    /// # Errors
    /// Also if the method would ignore a screening rule.
    #[doc(hidden)]
    pub fn alone(
        kind: Kind,
        method: &str,
        tolerance: Option<f64>,
        arguments: &Arguments,
    ) -> Result<Self> {
        let recipe = Self::new(kind, method, tolerance, arguments)?;
        if method == "auto" && arguments.contains_key("rule") {
            let reason = "auto works on the support alone, so it has nothing to screen; give the rule with another method";
            return Err(Error::Argument { name: "rule".into(), reason: reason.into() });
        }
        Ok(recipe)
    }

    /// Whether to solve from these points, and not from their matrix: because that is faster, because
    /// the matrix is too large, or because the caller wants it `matrix_free`.
    ///
    /// # Errors
    /// If the method cannot do without the matrix and must.
    #[doc(hidden)]
    pub fn takes_points(&self, points: &PointCost, matrix_free: bool) -> Result<bool> {
        use entropic::Method::{Auto, Stabilised};
        let (n, m) = points.shape();
        let entries = n.saturating_mul(m);
        match &self.settings {
            Settings::Entropic(settings) if matches!(settings.method, Auto | Stabilised) => {
                let is_faster = settings.method == Auto && points.is_separable();
                Ok(matrix_free || is_faster || !kernels::is_storable(entries))
            }
            _ if matrix_free => Err(Error::unsupported(
                "only entropic transport by auto or stabilised can be asked to be matrix-free",
            )),
            Settings::Exact => Ok(entries >= exact::LEAST_ENTRIES_FOR_CLOUDS),
            _ => Ok(false),
        }
    }

    /// The pinned entries of order-constrained transport; other problems have none.
    #[doc(hidden)]
    pub fn order(&self) -> &[Cell] {
        if let Settings::Order(_, cells) = &self.settings { cells } else { &[] }
    }

    /// Whether the method finds the dual variables of the marginals.
    pub fn has_duals(&self) -> bool {
        !matches!(&self.settings, Settings::Order(settings, _) if settings.method != order::Method::Auto)
    }

    /// The mass of a screened plan over that of the weights, if that is far from 1. Screenkhorn solves
    /// its own problem exactly even where that is far from transport.
    #[doc(hidden)]
    pub fn stray_mass(&self, problem: &Problem, solution: &Solution) -> Option<f64> {
        let is_screened = match &self.settings {
            Settings::Screenkhorn(_) => true,
            Settings::Lpl1(settings) => matches!(settings.inner, lpl1::Inner::Screenkhorn(..)),
            _ => false,
        };
        if !is_screened || !solution.objective.is_finite() {
            return None;
        }
        let ratio = solution.mass / problem.mass();
        ((ratio - 1.0).abs() > MOST_MASS_ERROR).then_some(ratio)
    }

    /// Whether an unbalanced plan has next to no mass, though there is some to move. It may well be optimal, but is
    /// seldom what was meant.
    #[doc(hidden)]
    pub fn moves_no_mass(&self, problem: &Problem, solution: &Solution) -> bool {
        let movable = problem.mass().min(kernels::sum(problem.b()));
        matches!(self.settings, Settings::Unbalanced(_))
            && solution.objective.is_finite()
            && solution.mass < LEAST_MOVED_SHARE * movable
    }

    /// Runs the problem's own `solve`.
    ///
    /// # Errors
    /// As that does, and if `extras` lacks what the problem needs.
    pub fn solve(&self, problem: &Problem, extras: &Extras, control: &Control) -> Result<Solution> {
        match &self.settings {
            Settings::Exact => exact::solve(problem, &Default::default(), control),
            Settings::Entropic(settings) => entropic::solve(problem, settings, control),
            Settings::Screenkhorn(settings) => {
                Ok(screenkhorn::solve(problem, settings, control)?.solution)
            }
            Settings::Lpl1(settings) => {
                lpl1::solve(problem, self.classes(extras)?, settings, control)
            }
            Settings::L1l2(settings) => {
                l1l2::solve(problem, self.classes(extras)?, settings, control)
            }
            Settings::GroupSparse(settings) => {
                group_sparse::solve(problem, self.classes(extras)?, settings, control)
            }
            Settings::Unbalanced(settings) => unbalanced::solve(problem, settings, control),
            Settings::SumOfNorms(settings, kernels) => {
                let started = Instant::now();
                let [rows, columns] = kernels.build(problem, extras)?;
                let control = control.after(started.elapsed());
                sum_of_norms::solve(problem, &rows, &columns, settings, &control)
            }
            Settings::Order(settings, cells) => order::solve(problem, cells, settings, control),
        }
    }

    pub(super) fn classes<'e>(&self, extras: &Extras<'e>) -> Result<&'e Classes> {
        let lacking =
            || Error::unsupported(format!("{} needs the labels of the source points", self.kind));
        extras.classes.ok_or_else(lacking)
    }
}

impl Kernels {
    pub(super) fn build(&self, problem: &Problem, extras: &Extras) -> Result<[Kernel; 2]> {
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
        let weight = self.weights[side];
        let points = extras.points.map(|points| points[side]).filter(|_| weight != 0.0);
        let kernel = match (extras.kernels[side], points, self.neighbours) {
            (Some(matrix), ..) => Kernel::from_matrix(matrix)?,
            (None, Some(points), Some(count)) => Kernel::nearest(points, self.width, count)?,
            (None, Some(points), None) => Kernel::gaussian(points, self.width)?,
            (None, None, _) => Kernel::zero(size),
        };
        kernel.scaled(weight)
    }
}

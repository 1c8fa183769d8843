//! Many problems at once, each on one thread.

use std::sync::atomic::{AtomicUsize, Ordering};

use ndarray::{Array2, ArrayView2};

use super::extras::Extras;
use super::input::{Cost, Input};
use super::recipe::Recipe;
use crate::{Control, Metric, Problem, Result, Solution, Status};

/// Points, one a row, with their weights.
#[derive(Clone, Copy, Debug)]
pub struct Cloud<'a> {
    points: ArrayView2<'a, f64>,
    weights: Option<&'a [f64]>,
}

impl<'a> Cloud<'a> {
    /// Without `weights` they are uniform, with sum 1.
    pub fn new(points: ArrayView2<'a, f64>, weights: Option<&'a [f64]>) -> Self {
        Self { points, weights }
    }
}

/// What [`Recipe::pairwise`] keeps of a solution.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct PairOutcome {
    /// How the solve ended.
    pub status: Status,
    /// `<C, P>`; infinite if there is no plan.
    pub transport_cost: f64,
}

impl Recipe {
    /// Solves the problems in parallel. Each has the whole of the control's limits, and its own result or error.
    pub fn solve_many(
        &self,
        problems: &[Problem],
        extras: &Extras,
        control: &Control,
    ) -> Vec<Result<Solution>> {
        in_turns(problems.len(), |index| self.solve(&problems[index], extras, control))
    }

    /// Solves from each cloud to each, in parallel. Where the direction makes no difference, a pair is solved once.
    ///
    /// ```
    /// use ndarray::array;
    /// use ot_solvers::named::{Arguments, Cloud, Kind, Recipe};
    /// use ot_solvers::{Control, Metric};
    ///
    /// let points = [array![[0.0], [1.0]], array![[3.0]]];
    /// let clouds = [0, 1].map(|k| Cloud::new(points[k].view(), None));
    /// let recipe = Recipe::new(Kind::Exact, "auto", None, &Arguments::new())?;
    /// let outcomes = recipe.pairwise(&clouds, Metric::Euclidean, &Control::default());
    /// assert_eq!(outcomes[[1, 0]].clone()?.transport_cost, 2.5);
    /// # Ok::<(), ot_solvers::Error>(())
    /// ```
    pub fn pairwise(
        &self,
        clouds: &[Cloud],
        metric: Metric,
        control: &Control,
    ) -> Array2<Result<PairOutcome>> {
        let count = clouds.len();
        let solve = |i: usize, j: usize| {
            if control.cancel.is_some_and(|flag| flag.load(Ordering::Relaxed)) {
                return Ok(PairOutcome {
                    status: Status::Cancelled,
                    transport_cost: f64::INFINITY,
                });
            }
            let (source, target) = (&clouds[i], &clouds[j]);
            let mut input = Input::new(Cost::Points(metric));
            input.weights = [source.weights, target.weights];
            input.extras.points = Some([source.points.view(), target.points.view()]);
            let extras = input.extras;
            let solution = self.solve(&input.problem(self)?, &extras, control)?;
            let has_plan = solution.objective.is_finite();
            let transport_cost = if has_plan { solution.transport_cost } else { f64::INFINITY };
            Ok(PairOutcome { status: solution.status, transport_cost })
        };
        let place = |i: usize, j: usize| {
            if self.solver.is_symmetric() { i.min(j) * count + i.max(j) } else { i * count + j }
        };
        let solved = in_turns(count * count, |index| {
            let (i, j) = (index / count, index % count);
            (place(i, j) == index).then(|| solve(i, j))
        });
        Array2::from_shape_fn((count, count), |(i, j)| {
            solved[place(i, j)].clone().expect("it is its own place")
        })
    }

    /// Solutions for those rows of `histograms`, as column weights, that are solved faster together than alone.
    #[doc(hidden)]
    pub fn solve_together(
        &self,
        problem: &Problem,
        histograms: ArrayView2<f64>,
        control: &Control,
    ) -> Vec<Option<Solution>> {
        self.solver.solve_together(problem, histograms, control)
    }
}

/// `work` of each index. Each thread takes the next, so that no more problems are under way than there are threads.
pub fn in_turns<T: Send>(count: usize, work: impl Fn(usize) -> T + Sync) -> Vec<T> {
    let takers = rayon::current_num_threads().min(count);
    if takers <= 1 {
        return (0..count).map(work).collect();
    }
    let next = AtomicUsize::new(0);
    let take_turns = |_| {
        let turns = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
        turns
            .take_while(|&index| index < count)
            .map(|index| (index, work(index)))
            .collect::<Vec<_>>()
    };
    let taken = crate::kernels::map_blocks(0..takers, take_turns);
    let mut all: Vec<Option<T>> = std::iter::repeat_with(|| None).take(count).collect();
    taken.flatten().for_each(|(index, found)| all[index] = Some(found));
    all.into_iter().flatten().collect()
}

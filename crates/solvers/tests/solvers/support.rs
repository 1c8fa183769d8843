//! Fixtures, random problems and assertions that the tests share.

use ndarray::{Array1, Array2, Axis};
use ot_solvers::{Classes, Control, Metric, Problem, Solution, cost_matrix, normalize_by_max};
use proptest::test_runner::{Config, RngSeed};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::Value;

pub(crate) fn free() -> Control<'static> {
    Control::default()
}

pub(crate) fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(2019), failure_persistence: None, ..Config::default() }
}

pub(crate) fn rng(seed: u64) -> ChaCha8Rng {
    ChaCha8Rng::seed_from_u64(seed)
}

#[track_caller]
pub(crate) fn assert_close(found: f64, expected: f64, tolerance: f64) {
    assert!(
        (found - expected).abs() <= tolerance * expected.abs().max(1.0),
        "{found} is not {expected} within {tolerance}"
    );
}

pub(crate) fn dense(solution: &Solution) -> Array2<f64> {
    solution.plan.to_dense().unwrap()
}

pub(crate) fn distance(left: &Array2<f64>, right: &Array2<f64>) -> f64 {
    (left - right).abs().sum()
}

pub(crate) fn on_threads<T: Send>(threads: usize, run: impl FnOnce() -> T + Send) -> T {
    rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(run)
}

pub(crate) fn cloud(rng: &mut ChaCha8Rng, count: usize, dimension: usize) -> Array2<f64> {
    Array2::from_shape_fn((count, dimension), |_| rng.random())
}

pub(crate) struct Instance {
    pub(crate) a: Array1<f64>,
    pub(crate) b: Array1<f64>,
    pub(crate) cost: Array2<f64>,
}

impl Instance {
    pub(crate) fn uniform(cost: Array2<f64>) -> Self {
        let weights = |len: usize| Array1::from_elem(len, 1.0 / len as f64);
        Self { a: weights(cost.nrows()), b: weights(cost.ncols()), cost }
    }

    /// Squared distances between two planar clouds, over their maximum.
    pub(crate) fn planar(seed: u64, n: usize, m: usize) -> Self {
        let mut rng = rng(seed);
        let mut cost = cost_matrix(
            cloud(&mut rng, n, 2).view(),
            cloud(&mut rng, m, 2).view(),
            Metric::SquaredEuclidean,
        )
        .unwrap();
        normalize_by_max(&mut cost);
        Self::uniform(cost)
    }

    /// A problem of mass 1 that may have ties, zero costs, equal weights and zero weights.
    pub(crate) fn awkward(seed: u64, largest: usize) -> Self {
        let mut rng = rng(seed);
        let (n, m) = (rng.random_range(1..=largest), rng.random_range(1..=largest));
        let mut instance = Self::planar(seed, n, m);
        match rng.random_range(0..3) {
            0 => instance.cost.mapv_inplace(|_| f64::from(rng.random_range(0..4)) / 3.0),
            1 => instance.cost.mapv_inplace(|_| rng.random()),
            _ => {}
        }
        for weights in [&mut instance.a, &mut instance.b] {
            let (kind, kept) = (rng.random_range(0..3), rng.random_range(0..weights.len()));
            for (k, weight) in weights.iter_mut().enumerate().filter(|_| kind > 0) {
                *weight = if kind == 2 && k != kept && rng.random_bool(0.3) {
                    0.0
                } else {
                    rng.random_range(0.02..1.0)
                };
            }
            *weights /= weights.sum();
        }
        instance
    }

    pub(crate) fn problem(&self) -> Problem<'_> {
        Problem::new(self.cost.view()).unwrap().with_weights(self.a.view(), self.b.view()).unwrap()
    }

    pub(crate) fn marginal_error(&self, plan: &Array2<f64>) -> f64 {
        (plan.sum_axis(Axis(1)) - &self.a).abs().sum()
            + (plan.sum_axis(Axis(0)) - &self.b).abs().sum()
    }
}

pub(crate) struct Fixture(pub(crate) Value);

pub(crate) fn fixtures(folder: &str) -> Vec<Fixture> {
    let entries =
        std::fs::read_dir(format!("{}/tests/fixtures/{folder}", env!("CARGO_MANIFEST_DIR")))
            .unwrap();
    let read =
        |path| Fixture(serde_json::from_str(&std::fs::read_to_string(path).unwrap()).unwrap());
    let all: Vec<Fixture> = entries.map(|entry| read(entry.unwrap().path())).collect();
    assert!(all.len() >= 2);
    all
}

pub(crate) fn vector(value: &Value) -> Array1<f64> {
    value.as_array().unwrap().iter().map(|number| number.as_f64().unwrap()).collect()
}

pub(crate) fn matrix(value: &Value) -> Array2<f64> {
    let rows: Vec<_> = value.as_array().unwrap().iter().map(vector).collect();
    Array2::from_shape_fn((rows.len(), rows[0].len()), |(i, j)| rows[i][j])
}

impl Fixture {
    pub(crate) fn instance(&self) -> Instance {
        Instance { a: vector(&self.0["a"]), b: vector(&self.0["b"]), cost: matrix(&self.0["cost"]) }
    }

    pub(crate) fn classes(&self) -> Classes {
        Classes::new(vector(&self.0["labels"]).iter().map(|&label| label as i64))
    }

    pub(crate) fn parameter(&self, name: &str) -> f64 {
        self.0["params"][name].as_f64().unwrap()
    }

    pub(crate) fn expected(&self, name: &str) -> f64 {
        self.0["expected"][name].as_f64().unwrap()
    }

    pub(crate) fn tolerance(&self) -> f64 {
        self.0["tolerance"].as_f64().unwrap()
    }

    /// The status, objective, transport cost and, where it is unique, the plan.
    #[track_caller]
    pub(crate) fn assert_solved_by(&self, solution: &Solution) {
        assert_eq!(solution.status, ot_solvers::Status::Converged, "{}", self.0["params"]);
        assert_close(solution.objective, self.expected("objective"), self.tolerance());
        assert_close(solution.transport_cost, self.expected("transport_cost"), self.tolerance());
        assert_close(
            solution.marginal_error,
            self.instance().marginal_error(&dense(solution)),
            1e-10,
        );
        if let Some(tolerance) = self.0["plan_tolerance"].as_f64() {
            assert_close(
                distance(&dense(solution), &matrix(&self.0["expected"]["plan"])),
                0.0,
                tolerance,
            );
        }
    }
}

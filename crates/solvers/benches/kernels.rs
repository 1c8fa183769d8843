//! The kernels at 4000 × 4000, against a plain read of the matrix, on one and two threads.
#![allow(missing_docs, reason = "criterion's macros define public functions")]

use std::hint::black_box;

use criterion::{Criterion, criterion_group, criterion_main};
use ndarray::Array2;
use ot_solvers::{Metric, cost_matrix};
use rayon::prelude::*;

/// The kernels are private, so the benchmark compiles their source again.
#[path = "../src/kernels"]
#[allow(unused, unreachable_pub, reason = "it times only a few of them")]
mod kernels {
    mod blocks;
    mod scaling;
    mod simd;
    mod vector;

    pub(crate) use scaling::sweep;
    pub(crate) use vector::{exp_in_place, log_sum_exp, sum};
}

const N: usize = 4000;

fn points(dimension: usize) -> Array2<f64> {
    Array2::from_shape_fn((N, dimension), |(i, k)| ((i * 31 + k * 17) as f64).sin())
}

fn bench(criterion: &mut Criterion) {
    let (plane, space) = (points(2), points(256));
    // Allocated as the solvers allocate their kernels.
    let mut matrix = cost_matrix(plane.view(), plane.view(), Metric::SquaredEuclidean)
        .unwrap()
        .into_raw_vec_and_offset()
        .0;
    let y = vec![1.0 / N as f64; N];
    for threads in [1, 2] {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        let mut group = criterion.benchmark_group(format!("{threads}-threads"));
        group
            .sample_size(20)
            .measurement_time(std::time::Duration::from_secs(2))
            .warm_up_time(std::time::Duration::from_millis(500));
        let mut case = |name: &str, run: &mut (dyn FnMut() + Send)| {
            _ = group.bench_function(name, |bencher| bencher.iter(|| pool.install(&mut *run)))
        };
        case("read", &mut || {
            _ = black_box(matrix.par_chunks(64 * N).map(kernels::sum).sum::<f64>())
        });
        case("fused-iteration", &mut || {
            _ = black_box(kernels::sweep(&matrix, &y, |i, product| y[i] / product))
        });
        case("log-sum-exp", &mut || {
            _ = black_box(matrix.par_chunks(N).map(kernels::log_sum_exp).sum::<f64>())
        });
        case("exp", &mut || matrix.par_chunks_mut(64 * N).for_each(kernels::exp_in_place));
        matrix.iter_mut().enumerate().for_each(|(k, entry)| *entry = (k % 7) as f64);
        case("cost-2d", &mut || {
            _ = black_box(cost_matrix(plane.view(), plane.view(), Metric::SquaredEuclidean))
        });
        case("cost-256d", &mut || {
            _ = black_box(cost_matrix(space.view(), space.view(), Metric::SquaredEuclidean))
        });
    }
}

criterion_group!(benches, bench);
criterion_main!(benches);

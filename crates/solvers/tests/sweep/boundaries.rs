//! Problems on both sides of each size, shape and setting at which a route changes.

use ot_solvers::Metric;

use crate::draw::Costs::{self, *};
use crate::draw::{Design, Form, Weights};

pub(crate) struct Boundary {
    pub(crate) family: &'static str,
    /// The step that the second design takes and the first does not. A change within a kernel has none.
    pub(crate) step: Option<&'static str>,
    pub(crate) sides: [Design; 2],
}

/// A matrix of squared distances in the plane, with random weights.
fn plain(costs: Costs, shape: (usize, usize)) -> Design {
    Design {
        shape,
        weights: [Weights::Random; 2],
        costs,
        dimension: if matches!(costs, Line | Histogram) { 1 } else { 2 },
        metric: Metric::SquaredEuclidean,
        form: Form::Matrix,
        method: "auto",
        fixed: &[],
    }
}

fn uniform(costs: Costs, shape: (usize, usize)) -> Design {
    Design { weights: [Weights::Uniform; 2], ..plain(costs, shape) }
}

fn points(costs: Costs, shape: (usize, usize)) -> Design {
    Design { form: Form::Points, ..plain(costs, shape) }
}

impl Design {
    fn with(self, fixed: &'static [(&'static str, f64)]) -> Self {
        Self { fixed, ..self }
    }

    fn against_shape(self, shape: (usize, usize)) -> [Self; 2] {
        [self, Self { shape, ..self }]
    }

    fn against_dimensions(self, dimensions: [usize; 2]) -> [Self; 2] {
        dimensions.map(|dimension| Self { dimension, ..self })
    }

    fn against_method(self, method: &'static str) -> [Self; 2] {
        [self, Self { method, ..self }]
    }
}

/// What an approximate kernel is most likely to get wrong.
fn awkward(design: Design) -> [[Design; 2]; 2] {
    let weighted = |weights| Design { weights, ..design };
    [
        [weighted([Weights::Skewed; 2]), weighted([Weights::WithZeros, Weights::NarrowGaussian])],
        [Outlier, CloudsApart].map(|costs| Design { costs, ..design }),
    ]
}

pub(crate) fn all() -> Vec<Boundary> {
    let mut boundaries = Vec::new();
    let mut add = |family, step: &'static str, sides| {
        boundaries.push(Boundary {
            family,
            step: Some(step).filter(|step| !step.is_empty()),
            sides,
        })
    };
    of_exact(&mut add);
    of_exact_starts(&mut add);
    of_kernels_without_matrix(&mut add);
    of_the_rest(&mut add);
    boundaries
}

/// Takes a family, a step or none, and the two sides.
type Add<'a> = &'a mut dyn FnMut(&'static str, &'static str, [Design; 2]);

fn of_exact(add: Add) {
    let small = plain(Clouds, (12, 15));
    add("exact", "low-rank", plain(Clouds, (90, 91)).against_shape((64, 128)));
    add("exact", "low-rank", plain(Clouds, (100, 100)).against_dimensions([4, 3]));
    add("exact", "transposed", plain(Random, (10, 80)).against_shape((10, 81)));
    add("exact", "dense-paths", uniform(Random, (40, 41)).against_shape((40, 40)));
    add("exact", "listed-paths", uniform(Random, (384, 384)).against_shape((385, 385)));
    add("exact", "listed-paths", uniform(Ties, (384, 384)).against_shape((385, 385)));
    let apart = Design { dimension: 5, ..uniform(CloudsApart, (96, 96)) };
    add("exact", "auction", apart.against_shape((97, 97)));
    add("exact", "subsample-start", plain(Random, (149, 200)).against_shape((150, 200)));
    add("exact", "subsample-start", plain(Random, (320, 40)).against_shape((321, 40)));
    add("exact", "", plain(Truncated, (149, 200)).against_shape((150, 200)));
    add("exact", "thresholded", plain(Thresholded, (127, 128)).against_shape((128, 128)));
    add("exact", "thresholded", uniform(Thresholded, (127, 127)).against_shape((128, 128)));
    add("exact", "thresholded", [Truncated, Thresholded].map(|costs| plain(costs, (300, 400))));
    let wide = Design { weights: [Weights::Skewed; 2], ..plain(Thresholded, (40, 900)) };
    add("exact", "", wide.against_shape((900, 40)));
    add("exact", "", uniform(Truncated, (400, 400)).against_dimensions([3, 4]));
    add("exact", "sorting", points(Clouds, (50, 60)).against_dimensions([2, 1]));
    add("exact", "multiscale", points(Clouds, (50, 60)).against_dimensions([4, 3]));
    add("exact", "", points(Clouds, (50, 60)).against_dimensions([12, 13]));
    let with_zeros = Design { weights: [Weights::WithZeros; 2], ..points(Clouds, (799, 799)) };
    add("exact", "", with_zeros.against_shape((800, 800)));
    let by_l1 = |costs, shape| Design { metric: Metric::L1, ..points(costs, shape) };
    add("exact", "grid-flow", [by_l1(Clouds, (100, 100)), by_l1(Pixels, (100, 100))]);
    add("exact", "", by_l1(Pixels, (16, 16)).against_shape((17, 17)));
    let paired = |costs| Design { form: Form::Points, ..uniform(costs, (60, 60)) };
    add("exact", "small-duals", [paired(Clouds), paired(FarGroups)]);
    add("exact", "merged-repeats", points(RepeatedPoints, (40, 50)).against_dimensions([6, 2]));
    add("exact", "merged-repeats", points(RepeatedPoints, (400, 500)).against_dimensions([8, 4]));
    add("exact", "merged-repeats", plain(RepeatedPoints, (255, 256)).against_shape((256, 256)));
    add("exact", "merged-repeats", uniform(RepeatedPoints, (255, 255)).against_shape((256, 256)));
    add(
        "exact",
        "sparse-simplex",
        [Form::Matrix, Form::Sparse].map(|form| Design { form, ..plain(Forbidden, (30, 40)) }),
    );
    add("exact", "warm-start", small.against_method("warm"));
    for form in [Form::Matrix, Form::Sparse] {
        let marked = Design { form, ..plain(Clouds, (40, 50)) };
        add(
            "exact",
            "refinement",
            [marked.with(&[("marker", 1e6)]), marked.with(&[("marker", 1e11)])],
        );
    }
}

fn of_exact_starts(add: Add) {
    add("exact", "small-simplex", plain(Random, (128, 129)).against_shape((128, 128)));
    add("exact", "small-simplex", plain(Ties, (157, 100)).against_shape((156, 100)));
    let in_five = |design| Design { dimension: 5, ..design };
    add("exact", "auction", in_five(uniform(Clouds, (96, 96))).against_shape((97, 97)));
    for costs in [CloudsApart, Outlier, Twins, FarGroups] {
        add("exact", "", in_five(uniform(costs, (384, 384))).against_shape((385, 385)));
    }
    add("exact", "", in_five(uniform(Clouds, (2500, 2500))).against_shape((2501, 2501)));
    let few = |design| Design { form: Form::Sparse, ..design };
    add("exact", "auction", few(uniform(FewPairs, (199, 199))).against_shape((200, 200)));
    add("exact", "", few(uniform(Ties, (199, 199))).against_shape((200, 200)));
    add("exact", "entropic-start", few(plain(FewPairs, (999, 1000))).against_shape((1000, 1000)));
    add("exact", "", awkward(few(plain(FewPairs, (1000, 1100))))[0]);
    add("exact", "entropic-start", plain(Random, (999, 1000)).against_shape((1000, 1000)));
    add("exact", "entropic-start", plain(Random, (499, 1600)).against_shape((500, 1600)));

    let cloud = in_five(points(Clouds, (1023, 1024)));
    add("exact", "tiled-simplex", cloud.against_shape((1024, 1024)));
    add(
        "exact",
        "tiled-simplex",
        Design { shape: (399, 2700), ..cloud }.against_shape((400, 2700)),
    );
    let large = Design { shape: (1024, 1030), ..cloud };
    add("exact", "tiled-simplex", large.against_dimensions([65, 64]));
    awkward(large).into_iter().for_each(|sides| add("exact", "", sides));
    let singles = Design { form: Form::Singles, dimension: 600, ..uniform(Clouds, (70, 70)) };
    add("exact", "single-costs", singles.against_dimensions([127, 128]));
    awkward(singles).into_iter().for_each(|sides| add("exact", "", sides));
    add("exact", "", [Twins, FarGroups].map(|costs| Design { costs, ..singles }));
}

fn of_kernels_without_matrix(add: Add) {
    let few = Design { form: Form::Sparse, ..plain(FewPairs, (300, 320)) }.with(&[("eta", 0.1)]);
    add("entropic", "sparse-kernel", [Design { form: Form::Matrix, ..few }, few]);
    add("entropic", "", awkward(few)[0]);
    add("entropic", "", [few.with(&[("eta", 1e-3)]), Design { costs: Forbidden, ..few }]);

    let plane = points(Clouds, (799, 800)).with(&[("eta", 0.1), ("tolerance", 1e-6)]);
    add("entropic", "quadrature-kernel", plane.against_shape((800, 800)));
    let plane = Design { shape: (1100, 1000), ..plane };
    add("entropic", "quadrature-kernel", plane.against_dimensions([3, 2]));
    add(
        "entropic",
        "quadrature-kernel",
        [plane.with(&[("eta", 1e-3)]), plane.with(&[("eta", 0.1)])],
    );
    add(
        "entropic",
        "",
        [
            Design { form: Form::Matrix, ..plane },
            Design { dimension: 1, ..plane }.with(&[("eta", 1e-3)]),
        ],
    );
    awkward(plane).into_iter().for_each(|sides| add("entropic", "", sides));

    let cloud = Design { dimension: 5, shape: (2047, 2048), ..plane };
    add("entropic", "tiled-kernel", cloud.against_shape((2048, 2048)));
    add(
        "entropic",
        "subsample-start",
        Design { shape: (1599, 2700), ..cloud }.against_shape((1600, 2700)),
    );
    let cloud = Design { shape: (2048, 2050), ..cloud };
    awkward(cloud).into_iter().for_each(|sides| add("entropic", "", sides));
    let sharp = cloud.with(&[("eta", 2e-3), ("tolerance", 1e-6)]);
    add("entropic", "truncated-kernel", [cloud, sharp]);
    awkward(sharp).into_iter().for_each(|sides| add("entropic", "", sides));

    let shared = plain(Clouds, (30, 40)).with(&[("eta", 0.5), ("histograms", 8.0)]);
    add("entropic", "shared-kernel", [shared.with(&[("eta", 0.5), ("histograms", 7.0)]), shared]);
    add("entropic", "shared-kernel", [shared.with(&[("eta", 0.02), ("histograms", 8.0)]), shared]);
    awkward(shared).into_iter().for_each(|sides| add("entropic", "", sides));
}

fn of_the_rest(add: Add) {
    let small = plain(Clouds, (12, 15));
    let image = points(Pixels, (255, 256)).with(&[("eta", 0.5)]);
    add("entropic", "separable-kernel", image.against_shape((256, 256)));
    add("entropic", "recomputed-kernel", [plain(Clouds, (40, 50)), points(Clouds, (40, 50))]);
    let cloud = points(Clouds, (255, 520)).with(&[("eta", 0.05)]);
    add("entropic", "", cloud.against_shape((256, 520)));
    add("entropic", "", Design { shape: (300, 520), ..cloud }.against_dimensions([12, 13]));
    add("entropic", "decreasing-eta", [small.with(&[("eta", 0.1)]), small.with(&[("eta", 1e-4)])]);
    let cached = plain(Clouds, (511, 512)).with(&[("eta", 0.005), ("lambda", 0.001)]);
    add("entropic", "single-kernel", cached.against_shape((512, 512)));
    add("lpl1", "single-kernel", cached.against_shape((512, 512)));
    for costs in [Random, Forbidden, FarGroups, Histogram] {
        let sharp = plain(costs, (511, 513)).with(&[("eta", 1e-3)]);
        add("entropic", "", sharp.against_shape((517, 513)));
    }
    let large = Design { shape: (517, 513), ..cached };
    add("entropic", "single-kernel", [large.with(&[("eta", 0.5)]), large]);
    add("entropic", "", [large, Design { weights: [Weights::Skewed; 2], ..large }]);
    add(
        "lpl1",
        "kept-kernel",
        [Design { shape: (31, 40), ..cached }, Design { shape: (400, 40), ..cached }],
    );
    add("lpl1", "", [large.with(&[("eta", 0.005), ("lambda", 1.0)]), large]);
    let smooth = small.with(&[("eta", 0.5), ("lambda", 0.01), ("gamma", 10.0)]);
    for family in ["unbalanced-entropic", "partial"] {
        add(family, "decreasing-eta", [small.with(&[("eta", 0.1)]), small.with(&[("eta", 1e-4)])]);
        let sharp = plain(Clouds, (300, 280)).with(&[("eta", 1e-3), ("rho", 1.0)]);
        add(family, "recomputed-kernel", [sharp, Design { form: Form::Points, ..sharp }]);
        add(
            family,
            "sparse-kernel",
            [Form::Matrix, Form::Sparse].map(|form| Design { form, costs: FewPairs, ..sharp }),
        );
        awkward(sharp).into_iter().for_each(|sides| add(family, "", sides));
    }
    add("entropic", "sinkhorn", smooth.against_method("sinkhorn"));
    add("entropic", "stabilised-sinkhorn", smooth.against_method("stabilised"));
    add("entropic", "greenkhorn", smooth.against_method("greenkhorn"));
    add("screenkhorn", "screened-lbfgsb", smooth.against_method("lbfgsb"));
    let sharp = plain(Unscaled, (12, 15)).with(&[("eta", 1e-2)]);
    add("screenkhorn", "", [smooth, sharp]);
    add("l1l2", "conditional-gradient", smooth.against_method("conditional-gradient"));
    let rough = small.with(&[("gamma", 1e-3), ("rho", 0.5)]);
    add("group-sparse", "dual-lbfgs", [rough, smooth]);
    for method in ["origin", "fast", "fast-upper-only", "tight"] {
        add("group-sparse", "dual-lbfgs", [rough, Design { method, ..smooth }]);
    }

    for family in ["unbalanced-l2", "unbalanced-kl"] {
        add(family, "transport-start", plain(Clouds, (399, 410)).against_shape((400, 410)));
        // On these costs the start may be tried and then given up.
        for costs in [Unscaled, Histogram, Pixels, RepeatedPoints] {
            add(family, "", plain(costs, (399, 410)).against_shape((400, 410)));
        }
        let far_from_thinned =
            Design { dimension: 3, metric: Metric::Euclidean, ..plain(Twins, (399, 399)) };
        add(family, "", far_from_thinned.with(&[("lambda", 10.0)]).against_shape((420, 420)));
        let twins = uniform(Histogram, (399, 399)).with(&[("lambda", 0.1)]);
        add(family, "transport-start", twins.against_shape((400, 400)));
        add(family, "", plain(Clouds, (1197, 1200)).against_shape((1198, 1200)));
        add(family, "exact-rerouting", [smooth, small.with(&[("lambda", 1e-9)])]);
    }
    add("unbalanced-l2", "fista", smooth.against_method("fista"));
    add("unbalanced-l2", "cd", smooth.against_method("cd"));
    add("unbalanced-l2", "slack-transport", smooth.against_method("total-variation"));
    let strong = small.with(&[("lambda", 1.0)]);
    add("unbalanced-kl", "mm", strong.against_method("mm"));
    add("unbalanced-l2", "primal-lbfgsb", strong.against_method("lbfgsb"));
    add("unbalanced-kl", "empty-side", [strong, small.with(&[("target mass", 0.0)])]);

    let dense = plain(Clouds, (34, 34)).with(&[("lambda", 0.1), ("unit kernels", 1.0)]);
    add("sum-of-norms", "reweighted", dense.against_shape((35, 35)));
    add("sum-of-norms", "", Design { shape: (100, 4), ..dense }.against_shape((101, 4)));
    let tiny = plain(Clouds, (4, 5)).with(&[("lambda", 0.01), ("unit kernels", 1.0)]);
    add("sum-of-norms", "stochastic", tiny.against_method("stochastic"));

    add("order-constrained", "shortlists", uniform(Clouds, (150, 199)).against_shape((150, 200)));
    add("order-constrained", "leaf-batches", uniform(Clouds, (5, 15)).against_shape((5, 600)));
    let long = uniform(Clouds, (299, 320));
    add("order-constrained", "primal-restart", long.against_shape((300, 320)));
    for costs in [Random, Ties, Unscaled, RepeatedPoints] {
        add("order-constrained", "", plain(costs, (320, 299)).against_shape((320, 300)));
    }
    add("order-constrained", "admm", uniform(Clouds, (8, 8)).against_method("admm"));
    add("order-constrained", "subgradient", uniform(Clouds, (8, 8)).against_method("subgradient"));
}

//! Checks a gradient against finite differences.

/// `function` returns its value and adds its gradient. At most 300 entries are checked, spread over all.
#[track_caller]
pub(crate) fn assert_gradient(at: &[f64], function: impl Fn(&[f64], &mut [f64]) -> f64) {
    const STEP: f64 = 1e-6;
    let mut gradient = vec![0.0; at.len()];
    function(at, &mut gradient);
    assert!(gradient.iter().any(|slope| slope.abs() > 1e-4), "nothing depends on it");
    for k in (0..at.len()).step_by(at.len().div_ceil(300)) {
        let moved = |step: f64| {
            let mut point = at.to_vec();
            point[k] += step;
            function(&point, &mut vec![0.0; at.len()])
        };
        let difference = (moved(STEP) - moved(-STEP)) / (2.0 * STEP);
        assert!(
            (difference - gradient[k]).abs() < 1e-8 + 1e-6 * difference.abs(),
            "entry {k}: {} and not {difference}",
            gradient[k]
        );
    }
}

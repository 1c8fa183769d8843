//! A line search for the strong Wolfe conditions.

/// The function and its slope at one step length.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Trial {
    pub(crate) step: f64,
    pub(crate) value: f64,
    pub(crate) slope: f64,
}

/// Relative changes of the value below this are rounding.
pub(super) const NOISE: f64 = 1e-14;
const DECREASE: f64 = 1e-3;
const CURVATURE: f64 = 0.9;
/// Duals that are linear and then very steep need far more than the customary 20.
const MAX_TRIALS: usize = 60;

/// Searches `(0, max_step]`, starting at `step`. The accepted trial is the last one evaluated.
///
/// Where rounding hides the decrease, a flat enough slope stands in for it (Hager and Zhang's
/// approximate Wolfe test), so that gradients can fall below the square root of the precision.
pub(crate) fn search(
    origin: Trial,
    mut step: f64,
    max_step: f64,
    mut evaluate: impl FnMut(f64) -> Trial,
) -> Option<Trial> {
    let noise = NOISE * origin.value.abs();
    let (mut low, mut high) = (origin, None::<Trial>);
    let mut earlier_widths = [f64::INFINITY; 2];
    for _ in 0..MAX_TRIALS {
        let trial = evaluate(step);
        let decreased = trial.value <= origin.value + DECREASE * step * origin.slope + noise
            && trial.value <= low.value + noise;
        if !decreased || !trial.slope.is_finite() {
            high = Some(trial);
        } else if trial.slope.abs() <= -CURVATURE * origin.slope
            || (step >= max_step && trial.slope < 0.0)
        {
            return Some(trial);
        } else {
            if trial.slope * high.map_or(1.0, |high| high.step - low.step) >= 0.0 {
                high = Some(low);
            }
            low = trial;
        }
        step = match high {
            None => (5.0 * step).min(max_step),
            Some(high) => {
                let width = (high.step - low.step).abs();
                if width <= 1e-14 * low.step {
                    break;
                }
                let shrinking = width < 0.66 * earlier_widths[0];
                earlier_widths = [earlier_widths[1], width];
                let share = if shrinking { interpolate(low, high) } else { 0.5 };
                low.step + share * (high.step - low.step)
            }
        };
    }
    (low.value < origin.value - noise).then(|| evaluate(low.step))
}

/// Where the cubic through both trials is least, as a share of the way from `low` to `high`.
fn interpolate(low: Trial, high: Trial) -> f64 {
    let width = high.step - low.step;
    let (start, end) = (low.slope * width, high.slope * width);
    let bend = start + end - 3.0 * (high.value - low.value);
    let root = (bend * bend - start * end).sqrt();
    let share = 1.0 - (end + root - bend) / (end - start + 2.0 * root);
    if share.is_finite() { share.clamp(0.01, 0.9) } else { 0.1 }
}

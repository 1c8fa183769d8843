//! The picture of `solve --plot`.

use ndarray::Array2;
use ot_records::settings::typed;
use ot_results::layout::Panel;
use ot_results::theme::Theme;
use ot_results::{Facet, plot};
use ot_solvers::Plan;

use super::files::Files;
use crate::failure::Result;
use crate::study::clouds::{plan_segments, scatter};
use crate::study::marks::heat_map;

/// Larger plans are summed into this many bins a side for the picture.
const MOST_BINS: usize = 160;
/// Larger plans are not drawn as lines.
const MOST_LINES: usize = 400 * 400;

/// A heat map of the plan and, for small clouds in the plane, its lines.
pub(super) fn picture(files: &Files, plan: &Plan) -> Result<Vec<u8>> {
    let (n, m) = plan.shape();
    let [height, width] = [n, m].map(|len| len.div_ceil(MOST_BINS));
    let mut binned = Array2::zeros((n.div_ceil(height), m.div_ceil(width)));
    plan.for_each_entry(|i, j, mass| binned[[i / height, j / width]] += mass);
    let name = |side: &str, bin: usize| {
        if bin == 1 { side.to_owned() } else { format!("{side}, in bins of {bin}") }
    };
    let (x_label, y_label) = (name("Target", width), name("Source", height));
    let map: Panel = typed(
        toml::toml! { kind = "heat-map" from = "" x_label = x_label y_label = y_label },
        &[],
    )?;
    let lines: Panel = typed(
        toml::toml! { kind = "marks" from = "" series = ["class", "side"] equal_aspect = true },
        &[],
    )?;
    let mut facets = vec![Facet::new(&map, "Mass".into(), heat_map(&binned).collect())];
    if let Some([source, target]) = files
        .clouds
        .as_ref()
        .filter(|[source, _]| source.points.ncols() == 2 && n * m <= MOST_LINES)
    {
        let ends = |i: usize, j: usize| {
            [
                (source.points[[i, 0]], source.points[[i, 1]]),
                (target.points[[j, 0]], target.points[[j, 1]]),
            ]
        };
        let rows = [scatter(source, target), plan_segments(&plan.to_dense()?, ends)].concat();
        facets.push(Facet::new(&lines, "Darker lines carry more mass".into(), rows));
    }
    Ok(plot::figure(&Theme::default(), "The transport plan", None, &facets, &[])?.png)
}

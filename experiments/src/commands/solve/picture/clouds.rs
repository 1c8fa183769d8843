//! Two clouds, and where the plan moves the first.

use ndarray::ArrayView2;
use ot_datasets::Samples;
use ot_records::Row;
use ot_records::marks::Mark;
use ot_solvers::Plan;
use ot_solvers::adaptation::barycentric_mapping;

use super::View;
use super::plane::Plane;
use crate::failure::Result;
use crate::study::clouds::plan_segments;

/// Of a larger cloud, so many points are drawn, at even steps through its file.
const MOST_POINTS: usize = 1500;
/// Larger plans are not drawn as lines.
const MOST_LINES: usize = 200 * 200;

fn drawn(count: usize) -> impl Iterator<Item = usize> {
    (0..count).step_by(count.div_ceil(MOST_POINTS))
}

pub(super) fn views([source, target]: &[Samples; 2], plan: &Plan) -> Result<Vec<View>> {
    let (source, target) = (source.points.view(), target.points.view());
    let (n, m) = plan.shape();
    let sample =
        Vec::from_iter(drawn(n).map(|i| source.row(i)).chain(drawn(m).map(|j| target.row(j))));
    let plane = Plane::through(&sample);
    // Points on a line get a height for each side.
    let place = |points: ArrayView2<f64>, i: usize, height: f64| plane.place(points.row(i), height);
    let dots = |points: ArrayView2<f64>, side: &str, height: f64, left_out: &[usize]| {
        let kept = drawn(points.nrows()).filter(|i| left_out.binary_search(i).is_err());
        Vec::from_iter(kept.map(|i| Mark::Point.at(place(points, i, height)).with("side", side)))
    };
    let mapped = barycentric_mapping(plan, target)?;
    let (before, goal) = (dots(source, "source", 1.0, &[]), dots(target, "target", 0.0, &[]));
    let after = dots(mapped.points.view(), "moved source", 0.1, &mapped.without_mass);

    // Every panel has the same view.
    let bound = |row: &Row| Some(Mark::Bound.at((row.number("x")?, row.number("y")?)));
    let bounds: Vec<Row> = before.iter().chain(&goal).filter_map(bound).collect();
    let ([x_label, y_label], equal_aspect) = (plane.names(), source.ncols() > 1);
    let keys = toml::toml! { kind = "marks" from = "" series = "side" equal_aspect = equal_aspect x_label = x_label y_label = y_label };
    let view = |title: &str, parts: &[&[Row]]| View {
        title: title.into(),
        keys: keys.clone(),
        rows: [&parts.concat()[..], &bounds].concat(),
    };
    let mut views = vec![view("Before", &[&goal, &before]), view("After", &[&goal, &after])];
    if n * m <= MOST_LINES {
        let lines =
            plan_segments(&plan.to_dense()?, |i, j| [place(source, i, 1.0), place(target, j, 0.0)]);
        views.push(view("Darker lines carry more mass", &[&goal, &before, &lines]));
    }
    Ok(views)
}

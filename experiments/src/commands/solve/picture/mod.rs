//! The picture of `solve --plot`.

mod clouds;
mod images;
mod plane;

use ndarray::Array2;
use ot_records::Row;
use ot_records::marks::Mark;
use ot_records::settings::typed;
use ot_results::Facet;
use ot_results::layout::Item;
use ot_results::plot::{self, Picture};
use ot_solvers::Plan;

use super::files::Files;
use crate::failure::Result;
use crate::study::marks::heat_map;

/// Larger plans are summed into this many bins a side.
const MOST_BINS: usize = 160;
/// With more classes, their names would not fit the axes.
const MOST_CLASSES: usize = 12;

/// One panel of the picture.
struct View {
    title: String,
    /// Those of a panel in a config.
    keys: toml::Table,
    rows: Vec<Row>,
}

pub(super) fn picture(files: &Files, has_images: bool, plan: &Plan) -> Result<Picture> {
    let (views, columns) = match &files.clouds {
        Some(pixels) if has_images => (images::views(files, pixels, plan), 5),
        Some(clouds @ [_, target]) => {
            let mut views = clouds::views(clouds, plan)?;
            views.extend(between_classes([&files.labels, &target.labels], plan));
            let columns = if views.len() == 3 { 3 } else { 2 };
            (views, columns)
        }
        None => (vec![binned(plan)], 1),
    };
    let panels = Vec::from_iter(views.iter().map(|view| view.keys.clone()));
    let item: Item =
        typed(toml::toml! { title = "What the plan does" columns = columns panels = panels }, &[])?;
    let facets: Vec<Facet> = item
        .panels
        .iter()
        .zip(views)
        .map(|(panel, view)| Facet::new(panel, view.title, view.rows))
        .collect();
    let theme = typed(
        toml::toml! { colors = { source = "blue", target = "orange", "moved source" = "green" } },
        &[],
    )?;
    Ok(plot::figure(&theme, &item, &facets)?)
}

/// The plan itself, which is all that can be shown of a bare cost.
fn binned(plan: &Plan) -> View {
    let (n, m) = plan.shape();
    let [height, width] = [n, m].map(|len| len.div_ceil(MOST_BINS));
    let mut masses = Array2::zeros((n.div_ceil(height), m.div_ceil(width)));
    plan.for_each_entry(|i, j, mass| masses[[i / height, j / width]] += mass);
    let name = |side: &str, bin: usize| {
        if bin == 1 { side.to_owned() } else { format!("{side}, in bins of {bin}") }
    };
    let (x_label, y_label) = (name("Target", width), name("Source", height));
    let keys = toml::toml! { kind = "heat-map" from = "" x_label = x_label y_label = y_label };
    View { title: "Mass".into(), keys, rows: heat_map(&masses).collect() }
}

/// If both sides have labels.
fn between_classes(labels: [&[String]; 2], plan: &Plan) -> Option<View> {
    if labels.iter().any(|labels| labels.is_empty()) {
        return None;
    }
    let [sources, targets] = labels.map(|labels| {
        let mut classes = Vec::from_iter(labels);
        // Shorter first, so that 10 follows 9.
        classes.sort_by_key(|class| (class.len(), *class));
        classes.dedup();
        classes
    });
    let places = |labels: &[String], classes: &[&String]| {
        let place = |label: &String| {
            classes.partition_point(|class| (class.len(), *class) < (label.len(), label))
        };
        Vec::from_iter(labels.iter().map(place))
    };
    let (rows, columns) = (places(labels[0], &sources), places(labels[1], &targets));
    let mut masses = Array2::zeros((sources.len(), targets.len()));
    plan.for_each_entry(|i, j, mass| masses[[rows[i], columns[j]]] += mass);

    let mut rows: Vec<Row> = heat_map(&masses).collect();
    for (classes, mark) in [(targets, Mark::Word), (sources, Mark::WordBefore)] {
        let named = classes.iter().filter(|_| classes.len() <= MOST_CLASSES);
        rows.extend(named.map(|class| mark.at((0.0, 0.0)).with("text", class.as_str())));
    }
    let keys = toml::toml! { kind = "heat-map" from = "" x_label = "Target class" y_label = "Source class" };
    Some(View { title: "Mass from class to class".into(), keys, rows })
}

//! The files that `solve` writes.

use std::io::Write;
use std::path::Path;

use ndarray::{Array1, Array2, Axis};
use ot_datasets::files::write_npy_header;
use ot_records::settings::typed;
use ot_records::{Row, note};
use ot_results::files::{write_atomically, write_file};
use ot_results::layout::Panel;
use ot_results::theme::Theme;
use ot_results::{Facet, Table, plot};
use ot_solvers::adaptation::{barycentric_mapping, classify};
use ot_solvers::order::search::{Kept, Outcome};
use ot_solvers::{Plan, Solution};
use serde_json::{Value, json};

use super::{Arguments, Files};
use crate::failure::Result;
use crate::study::clouds::{plan_segments, scatter};
use crate::study::marks::heat_map;

/// Larger plans are summed into this many bins a side for the picture.
const MOST_BINS: usize = 160;
/// Larger plans are not drawn as lines.
const MOST_LINES: usize = 400 * 400;

/// Writes what was asked for, and adds what it found to `fields`.
pub(super) fn write(
    arguments: &Arguments,
    files: &Files,
    solution: &Solution,
    search: Option<&Outcome>,
    fields: &mut Value,
) -> Result<()> {
    let plan = &solution.plan;
    match arguments.plan.as_deref() {
        Some(path) if is_npy(path) => write_npy(path, plan)?,
        Some(path) => write_atomically(path, |file| {
            writeln!(file, "row,column,mass").and_then(|()| write_entries(file, "", plan))
        })?,
        None => {}
    }
    if let Some(path) = &arguments.duals {
        write_duals(path, solution)?;
    }
    if let Some(outcome) = search {
        let describe = |Kept { node, .. }: &Kept| json!({ "order": outcome.nodes[*node].order, "cost": outcome.nodes[*node].cost });
        fields["search_status"] = outcome.status.name().into();
        fields["top_plans"] = outcome.top.iter().map(describe).collect();
        if let Some(path) = &arguments.top_plans {
            let all = |file: &mut dyn Write| {
                outcome.top.iter().zip(1..).try_for_each(|(Kept { plan, .. }, rank)| {
                    write_entries(file, &format!("{rank},"), plan)
                })
            };
            write_atomically(path, |file| {
                writeln!(file, "rank,row,column,mass").and_then(|()| all(file))
            })?;
        }
    }
    let scored = arguments.target_labels.is_some() && !files.labels.is_empty();
    if let Some([source, target]) = files
        .clouds
        .as_ref()
        .filter(|_| arguments.mapped.is_some() || arguments.predictions.is_some() || scored)
    {
        let mapped = barycentric_mapping(plan, target.points.view())?;
        if let [first, ..] = mapped.without_mass[..] {
            note!(
                "warning: {} source points send no mass (the first is row {first}); they are mapped to the targets' mean and predict nothing",
                mapped.without_mass.len()
            );
            fields["rows_without_mass"] = mapped.without_mass.len().into();
        }
        if let Some(path) = &arguments.mapped {
            let extend = |points: &Array2<f64>| mapped.extend(source.points.view(), points.view());
            let extended = files.new_points.as_ref().map(extend).transpose()?;
            write_points(path, extended.as_ref().unwrap_or(&mapped.points))?;
        }
        let has_mass = mapped.without_mass.len() < mapped.points.nrows();
        if let Some(path) = arguments.predictions.as_ref().filter(|_| !has_mass) {
            note!("warning: no source point sends mass, so {} was not written", path.display());
        }
        if has_mass && (arguments.predictions.is_some() || scored) {
            let moved = ot_datasets::Samples::new(mapped.points, files.labels.clone())?;
            let moved = moved.select(
                &(0..files.labels.len())
                    .filter(|i| mapped.without_mass.binary_search(i).is_err())
                    .collect::<Vec<_>>(),
            );
            let predicted = classify(moved.points.view(), &moved.labels, target.points.view(), 1)?;
            if scored {
                fields["accuracy"] = (predicted
                    .iter()
                    .zip(&target.labels)
                    .filter(|(label, truth)| label == truth)
                    .count() as f64
                    / predicted.len() as f64)
                    .into();
            }
            if let Some(path) = &arguments.predictions {
                Table::new(
                    &predicted
                        .into_iter()
                        .enumerate()
                        .map(|(j, label)| Row::new().with("target", j).with("label", label))
                        .collect::<Vec<_>>(),
                )?
                .write_csv(path)?;
            }
        }
    }
    arguments.plot.as_ref().map_or(Ok(()), |path| Ok(write_file(path, picture(files, plan)?)?))
}

pub(super) fn is_npy(path: &Path) -> bool {
    path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("npy"))
}

/// Row by row, so that a plan too large for memory can still be written.
fn write_npy(path: &Path, plan: &Plan) -> Result<()> {
    write_atomically(path, |file| {
        let mut result = write_npy_header(&mut *file, plan.shape());
        plan.for_each_row(|_, row| {
            if result.is_ok() {
                result = file.write_all(
                    row.iter().map(|mass| mass.to_le_bytes()).collect::<Vec<_>>().as_flattened(),
                );
            }
        });
        result
    })?;
    Ok(())
}

fn write_entries(file: &mut dyn Write, prefix: &str, plan: &Plan) -> std::io::Result<()> {
    let mut result = Ok(());
    plan.for_each_entry(|i, j, mass| {
        if result.is_ok() {
            result = writeln!(file, "{prefix}{i},{j},{mass:?}");
        }
    });
    result
}

fn write_duals(path: &Path, solution: &Solution) -> Result<()> {
    let Solution { row_duals, column_duals, .. } = solution;
    if is_npy(path) {
        let joined: Array1<f64> = row_duals.iter().chain(column_duals).copied().collect();
        return write_points(path, &joined.insert_axis(Axis(1)));
    }
    write_atomically(path, |file| {
        writeln!(file, "side,index,dual")?;
        for (side, duals) in [("row", row_duals), ("column", column_duals)] {
            for (index, dual) in duals.iter().enumerate() {
                writeln!(file, "{side},{index},{dual:?}")?;
            }
        }
        Ok(())
    })?;
    Ok(())
}

fn write_points(path: &Path, points: &Array2<f64>) -> Result<()> {
    if is_npy(path) {
        return write_npy(path, &points.view().try_into()?);
    }
    write_atomically(path, |file| {
        writeln!(
            file,
            "{}",
            (1..=points.ncols()).map(|k| format!("x{k}")).collect::<Vec<_>>().join(",")
        )?;
        points.rows().into_iter().try_for_each(|point| {
            writeln!(
                file,
                "{}",
                point.iter().map(|x| format!("{x:?}")).collect::<Vec<_>>().join(",")
            )
        })
    })?;
    Ok(())
}

/// A heat map of the plan and, for small clouds in the plane, its lines.
fn picture(files: &Files, plan: &Plan) -> Result<Vec<u8>> {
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

//! The files that `solve` writes. A CSV ends with the ids that the user's files have.

use std::io::Write;
use std::path::Path;

use ndarray::{Array1, Array2, Axis};
use ot_datasets::Samples;
use ot_datasets::files::write_npy_header;
use ot_records::note;
use ot_results::as_plain_text;
use ot_results::files::{write_atomically, write_file};
use ot_solvers::adaptation::{barycentric_mapping, classify};
use ot_solvers::order::search::{Kept, Outcome};
use ot_solvers::{Plan, Solution};
use serde_json::{Value, json};

use super::arguments::Arguments;
use super::files::Files;
use super::picture::picture;
use crate::failure::Result;

/// Writes what was asked for, and adds what it found to `fields`.
pub(super) fn write(
    arguments: &Arguments,
    files: &Files,
    solution: &Solution,
    search: Option<&Outcome>,
    fields: &mut Value,
) -> Result<()> {
    let plan = &solution.plan;
    let ids = files.names.each_ref().map(|names| Ids::new(names));
    match arguments.plan.as_deref() {
        Some(path) if is_npy(path) => write_npy(path, plan)?,
        Some(path) => write_plans(path, &[plan], false, &ids)?,
        None => {}
    }
    if let Some(path) = &arguments.duals {
        write_duals(path, solution, &ids)?;
    }
    if let Some(outcome) = search {
        let describe = |Kept { node, .. }: &Kept| json!({ "order": outcome.nodes[*node].order, "cost": outcome.nodes[*node].cost });
        fields["search_status"] = outcome.status.name().into();
        fields["top_plans"] = outcome.top.iter().map(describe).collect();
        if let Some(path) = &arguments.top_plans {
            write_plans(
                path,
                &Vec::from_iter(outcome.top.iter().map(|kept| &kept.plan)),
                true,
                &ids,
            )?;
        }
    }
    if let Some(clouds) = &files.clouds {
        adapt(arguments, files, clouds, plan, fields)?;
    }
    let Some(path) = &arguments.plot else { return Ok(()) };
    let picture = picture(files, arguments.source_image.is_some(), plan)?;
    let bytes = match path.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
        Some("svg") => picture.svg.into_bytes(),
        Some("pdf") => picture.pdf,
        _ => picture.png,
    };
    Ok(write_file(path, bytes)?)
}

/// The mapped points, the predictions and their accuracy.
fn adapt(
    arguments: &Arguments,
    files: &Files,
    [source, target]: &[Samples; 2],
    plan: &Plan,
    fields: &mut Value,
) -> Result<()> {
    let is_scored = arguments.target_labels.is_some() && !files.labels.is_empty();
    let is_predicting = is_scored || arguments.predictions.is_some();
    if arguments.mapped.is_none() && !is_predicting {
        return Ok(());
    }
    let mapped = barycentric_mapping(plan, target.points.view())?;
    if let [first, ..] = mapped.without_mass[..] {
        let count = mapped.without_mass.len();
        note!(
            "warning: {count} source points send no mass (the first is row {first}); they are mapped to the targets' mean and predict nothing"
        );
        fields["rows_without_mass"] = count.into();
    }
    match (&arguments.mapped, &files.new_points) {
        (Some(path), Some(new)) => {
            write_points(path, &mapped.extend(source.points.view(), new.points.view())?, new)?
        }
        (Some(path), None) => write_points(path, &mapped.points, source)?,
        (None, _) => {}
    }
    let sending: Vec<usize> = (0..mapped.points.nrows())
        .filter(|i| mapped.without_mass.binary_search(i).is_err())
        .collect();
    if let Some(path) = arguments.predictions.as_ref().filter(|_| sending.is_empty()) {
        note!("warning: no source point sends mass, so {} was not written", path.display());
    }
    if sending.is_empty() || !is_predicting {
        return Ok(());
    }
    let moved = Samples::new(mapped.points, files.labels.clone())?.select(&sending);
    let predicted = classify(moved.points.view(), &moved.labels, target.points.view(), 1)?;
    if is_scored {
        let right = predicted.iter().zip(&target.labels).filter(|(label, truth)| label == truth);
        fields["accuracy"] = (right.count() as f64 / predicted.len() as f64).into();
    }
    let Some(path) = &arguments.predictions else { return Ok(()) };
    let ids = Ids::new(&target.point_names);
    write_csv(path, ["target", "label"].into_iter().chain(ids.heading("id")), |csv| {
        let mut lines = predicted.iter().enumerate();
        lines.try_for_each(|(j, label)| {
            csv.write_record([&*j.to_string(), &as_plain_text(label)].into_iter().chain(ids.of(j)))
        })
    })
}

/// The names of one side's points; none if they only repeat the positions.
struct Ids(Vec<String>);

impl Ids {
    fn new(names: &[String]) -> Self {
        let are_positions = names.iter().enumerate().all(|(place, name)| name.parse() == Ok(place));
        Self(names.iter().filter(|_| !are_positions).map(|name| as_plain_text(name)).collect())
    }

    fn heading(&self, name: &'static str) -> Option<&'static str> {
        (!self.0.is_empty()).then_some(name)
    }

    fn of(&self, place: usize) -> Option<&str> {
        self.0.get(place).map(String::as_str)
    }
}

fn write_csv<'h>(
    path: &Path,
    header: impl IntoIterator<Item = &'h str>,
    lines: impl FnOnce(&mut csv::Writer<&mut dyn Write>) -> csv::Result<()>,
) -> Result<()> {
    Ok(write_atomically(path, |file| {
        let mut csv = csv::Writer::from_writer(file);
        csv.write_record(header)?;
        lines(&mut csv)?;
        csv.flush()
    })?)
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
                let mut bytes = Vec::new();
                ot_records::doubles::encode(row, &mut bytes);
                result = file.write_all(&bytes);
            }
        });
        result
    })?;
    Ok(())
}

/// Their nonzero entries.
fn write_plans(
    path: &Path,
    plans: &[&Plan],
    are_ranked: bool,
    [rows, columns]: &[Ids; 2],
) -> Result<()> {
    let skipped = usize::from(!are_ranked);
    let header = ["rank", "row", "column", "mass"].into_iter().skip(skipped);
    write_csv(
        path,
        header.chain(rows.heading("row_id")).chain(columns.heading("column_id")),
        |csv| {
            let mut result = Ok(());
            for (plan, rank) in plans.iter().zip(1_usize..) {
                plan.for_each_entry(|i, j, mass| {
                    if result.is_ok() {
                        let numbers =
                            [rank.to_string(), i.to_string(), j.to_string(), format!("{mass:?}")];
                        let numbers = numbers.iter().skip(skipped).map(String::as_str);
                        result = csv.write_record(numbers.chain(rows.of(i)).chain(columns.of(j)));
                    }
                });
            }
            result
        },
    )
}

fn write_duals(path: &Path, solution: &Solution, ids: &[Ids; 2]) -> Result<()> {
    let Solution { row_duals, column_duals, .. } = solution;
    if is_npy(path) {
        let joined: Array1<f64> = row_duals.iter().chain(column_duals).copied().collect();
        return write_npy(path, &joined.insert_axis(Axis(1)).view().try_into()?);
    }
    let heading = ids[0].heading("id").or(ids[1].heading("id"));
    write_csv(path, ["side", "index", "dual"].into_iter().chain(heading), |csv| {
        for ((side, duals), ids) in
            [("row", row_duals), ("column", column_duals)].into_iter().zip(ids)
        {
            for (index, dual) in duals.iter().enumerate() {
                let id = heading.map(|_| ids.of(index).unwrap_or_default());
                csv.write_record(
                    [side, &index.to_string(), &format!("{dual:?}")].into_iter().chain(id),
                )?;
            }
        }
        Ok(())
    })
}

/// `points` are where those of `origin` have gone.
fn write_points(path: &Path, points: &Array2<f64>, origin: &Samples) -> Result<()> {
    if is_npy(path) {
        return write_npy(path, &points.view().try_into()?);
    }
    let mut names = Ids::new(&origin.feature_names).0;
    if names.len() != points.ncols() {
        names = (1..=points.ncols()).map(|k| format!("x{k}")).collect();
    }
    let ids = Ids::new(&origin.point_names);
    write_csv(path, names.iter().map(String::as_str).chain(ids.heading("id")), |csv| {
        points.rows().into_iter().enumerate().try_for_each(|(i, point)| {
            let coordinates: Vec<String> = point.iter().map(|x| format!("{x:?}")).collect();
            csv.write_record(coordinates.iter().map(String::as_str).chain(ids.of(i)))
        })
    })
}

//! pandas' data frames, whose columns lie in one block for each type.

use hdf5_reader::group::Group;

use super::arrays::{Decoder, damaged};
use super::attributes::{numbers, text};
use crate::error::Parsed;
use crate::files::notes::listed;
use crate::files::numbers::storable;
use crate::files::variable::{Contents, Decode, Frame, Variable};

/// If the group is a data frame.
pub(super) fn frame(
    group: &Group,
    is_wanted: bool,
    decoder: &mut Decoder,
) -> Option<Parsed<Contents>> {
    match text(group.attribute("pandas_type")).as_str() {
        "frame" if is_wanted => Some(joined(group, decoder)),
        "frame" => Some(Ok(Contents::Unread(None))),
        "frame_table" => Some(Err(
            "a data frame in pandas' table format (save it with format='fixed', or as CSV)".into(),
        )),
        _ => None,
    }
}

struct Column {
    name: String,
    values: Vec<f64>,
}

fn joined(group: &Group, decoder: &mut Decoder) -> Parsed<Contents> {
    let blocks = numbers(group.attribute("nblocks")).first().map_or(0, |&count| count as usize);
    let (mut columns, mut left_out) = (Vec::new(), Vec::new());
    for block in 0..blocks {
        // Columns with several levels of names have none here.
        let names = decoder.names(group, &format!("block{block}_items")).unwrap_or_default();
        let dataset = group.dataset(&format!("block{block}_values")).map_err(damaged)?;
        // Dates and durations are stored as whole numbers, beside their true type.
        let has_numbers = dataset.attribute("value_type").is_err() && dataset.ndim() == 2;
        let Some(values) = has_numbers.then(|| decoder.values(&dataset).ok()).flatten() else {
            left_out.extend(if names.is_empty() { vec![format!("block{block}")] } else { names });
            continue;
        };
        let width = dataset.shape()[1] as usize;
        for column in 0..width {
            let name = names.get(column).cloned().unwrap_or_default();
            columns.push(Column {
                name,
                values: values.iter().skip(column).step_by(width).copied().collect(),
            });
        }
    }
    let order = decoder.names(group, "axis0").unwrap_or_default();
    columns.sort_by_cached_key(|column| order.iter().position(|name| *name == column.name));
    let height = columns.first().map_or(0, |column| column.values.len());
    if columns.iter().any(|column| column.values.len() != height) {
        return Err("a data frame whose blocks differ in length".into());
    }
    let shape = vec![height, columns.len()];
    storable(&shape)?;
    let values =
        (0..height).flat_map(|row| columns.iter().map(move |column| column.values[row])).collect();
    let index = decoder
        .names(group, "axis1")
        .ok()
        .filter(|index| index.len() == height)
        .unwrap_or_default();
    let names =
        columns.into_iter().map(|column| column.name).filter(|_| !order.is_empty()).collect();
    let warning = (!left_out.is_empty()).then(|| {
        format!("the columns {} are left out, since they are not stored as plain numbers; save the frame as CSV to use them", listed(left_out))
    });
    let frame = Frame {
        matrix: Contents::Numbers { shape, values },
        names: [index, names],
        is_main: false,
        warning,
    };
    Ok(Contents::Frame(frame.into()))
}

/// The column that is asked for as `FRAME/COLUMN`.
pub(super) fn named_column(
    contents: &Contents,
    frame_name: &str,
    decode: Decode,
) -> Option<Variable> {
    let (Contents::Frame(frame), Decode::Named(wanted)) = (contents, decode) else { return None };
    let Contents::Numbers { shape, values } = &frame.matrix else { return None };
    let name = wanted.trim_start_matches('/');
    let column =
        frame.names[1].iter().position(|column| format!("{frame_name}/{column}") == name)?;
    let values = values.iter().skip(column).step_by(shape[1]).copied().collect();
    Some(Variable {
        name: name.to_owned(),
        contents: Contents::Numbers { shape: vec![shape[0]], values },
    })
}

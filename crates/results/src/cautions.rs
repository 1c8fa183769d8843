//! What a reader must know of a panel's data, in a few words above it. The report has the whole sentences.

use ot_records::Row;
use ot_records::error::Result;
use serde_json::Value;

use crate::Table;
use crate::collected::Collected;
use crate::filter::{Filter, same};
use crate::layout::{AxisScale, Layout, Panel};

/// For the facet `key`, whose `rows` sum up the experiment's rows in `table`.
pub(crate) fn of_facet(
    layout: &Layout,
    panel: &Panel,
    collected: &Collected,
    key: &Row,
    table: &Table,
    rows: &[Row],
) -> Result<Vec<String>> {
    let mut cautions = Vec::new();
    cautions.extend(table.words("stand_in").iter().map(|label| format!("stand-in data: {label}")));
    if !collected.provenance.change.altered.is_empty() {
        cautions.push("not the paper's settings".into());
    }
    let departures = layout.departures_of(&panel.from).departures.keys();
    cautions.extend(departures.map(|aspect| format!("not the paper's {aspect:?}").to_lowercase()));
    cautions.extend(few_trials(collected, rows, table.groups(["trial"])?.len()).map(String::from));
    cautions.extend(lacking_places(panel, collected, key, rows));
    cautions.extend(off_the_axes(panel, rows));
    Ok(cautions)
}

/// A row's `trials` count its values, of which one trial may give several.
fn few_trials(collected: &Collected, rows: &[Row], trials: usize) -> Option<&'static str> {
    let varying = rows
        .iter()
        .filter(|row| row.text("quantity").is_some_and(|column| collected.varies(column)));
    match varying.filter_map(|row| row.get("trials").as_u64()).min()?.min(trials as u64) {
        1 => Some("single trial"),
        2 => Some("two trials, no interval"),
        _ => None,
    }
}

/// The values of `x` that the experiment has, and the rows have not.
fn lacking_places(panel: &Panel, collected: &Collected, key: &Row, rows: &[Row]) -> Option<String> {
    let x = panel.x.as_ref().filter(|_| panel.along.is_empty())?;
    let filter = panel.filter.overridden(&Filter::equal_to(key));
    let mut expected: Vec<&Value> = Vec::new();
    for value in collected
        .settings
        .iter()
        .filter(|setting| filter.may_accept(setting))
        .map(|setting| setting.get(x))
    {
        if !value.is_null() && !expected.iter().any(|known| same(known, value)) {
            expected.push(value);
        }
    }
    let lacking =
        expected.iter().filter(|value| !rows.iter().any(|row| same(row.get(x), value))).count();
    (lacking > 0).then(|| format!("no result at {lacking} of {} places", expected.len()))
}

/// A log axis of `y` has a place for 0, but none for less.
fn off_the_axes(panel: &Panel, rows: &[Row]) -> Option<String> {
    let is_log = |scale: AxisScale, column: &str| {
        scale == AxisScale::Log && rows.iter().any(|row| row.number(column) > Some(0.0))
    };
    let (log_x, log_y) = (is_log(panel.x_scale, panel.x_column()), is_log(panel.y_scale, "value"));
    let is_off = |row: &&Row| {
        (log_x && row.number(panel.x_column()).is_some_and(|x| x <= 0.0))
            || (log_y && row.number("value").is_some_and(|y| y < 0.0))
    };
    let count = rows.iter().filter(|_| panel.has_statistics()).filter(is_off).count();
    (count > 0).then(|| format!("{count} not shown on the log axis"))
}

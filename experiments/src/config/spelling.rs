//! Values in conditions that no setting of their experiment has.

use ot_records::settings::Fault;
use ot_records::text::{near_miss, short, unknown};
use ot_results::filter::same;
use ot_results::layout::{Asked, Layout};
use serde_json::{Value, json};

/// The slips that can be seen before a run. `forms` holds the config at every scale and as it is run.
///
/// They are not errors, since a condition may name more than is run.
pub(super) fn slips(layout: &Layout, forms: &[toml::Table]) -> Vec<Fault> {
    let slip = |asked: &Asked| {
        let experiments =
            forms.iter().filter_map(|form| form.get("experiments")?.get(asked.experiment));
        let experiments: Vec<Value> = experiments.map(|experiment| json!(experiment)).collect();
        let message = doubt(asked, &experiments)?;
        Some(Fault { places: vec![asked.place.clone()], message })
    };
    layout.asked_values().iter().filter_map(slip).collect()
}

fn doubt(asked: &Asked, experiments: &[Value]) -> Option<String> {
    // `trials` is their number, and no list of them.
    if asked.column == "trial" {
        return None;
    }
    let key = if asked.column == "case" { "name" } else { asked.column };
    let settings = given(experiments, key);
    // A list such as `methods` gives most of the values of its column, but a study may add some.
    let listed = given(experiments, &format!("{key}s"));
    if settings.iter().chain(&listed).any(|value| same(value, asked.value)) {
        return None;
    }
    if let Some(word) = asked.value.as_str() {
        let words = || settings.iter().chain(&listed).filter_map(|value| value.as_str());
        return near_miss(word, words()).map(|_| unknown("value", word, words()));
    }
    let number = asked.value.as_f64()?;
    let numbers = settings.iter().chain(&listed).filter_map(|value| value.as_f64());
    let nearest = numbers.min_by(|p, q| (p - number).abs().total_cmp(&(q - number).abs()))?;
    Some(format!(
        "the experiment never has this value, {}; the nearest is {}",
        asked.value,
        short(nearest)
    ))
}

/// The values of a key in experiments' own settings, grids and cases.
fn given<'e>(experiments: &'e [Value], key: &str) -> Vec<&'e Value> {
    let tables = experiments.iter().flat_map(|experiment| {
        let cases = experiment["cases"].as_array().into_iter().flatten();
        [experiment, &experiment["grid"]].into_iter().chain(cases)
    });
    let values = tables.filter_map(|table| table.get(key));
    values
        .flat_map(|value| value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice))
        .collect()
}

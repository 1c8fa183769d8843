//! Checks that items, claims and the paper's values name experiments and columns that exist.

use ot_records::settings::Fault;
use ot_records::text::{near_miss, unknown};

use super::{
    Abscissa, AxisScale, Claim, Columns, Comparison, GuideSpec, Item, Layout, Origin, Panel,
    PanelKind, PaperValues, Place, Stated, Summary, TableSpec,
};
use crate::columns::is_speedup;
use crate::filter::Filter;

pub(super) fn check(layout: &Layout, known: &Columns) -> Result<(), Fault> {
    for (k, (id, item)) in layout.items.iter().enumerate() {
        let earlier = layout.items[..k].iter().map(|(id, _)| id.as_str());
        let taken = earlier.chain(["claims"]).any(|other| other.eq_ignore_ascii_case(id));
        let plain = id.starts_with(|letter: char| letter.is_ascii_alphanumeric())
            && id.len() <= 100
            && id.chars().all(|letter| letter.is_ascii_alphanumeric() || "-_".contains(letter));
        if taken || !plain {
            return Err(Fault::at(
                &["items", id],
                "an item's name becomes a file's, so it needs letters, digits, - and _ only, and must differ from 'claims' and the other items'",
            ));
        }
        check_item(known, item).map_err(|fault| fault.within(&["items", id]))?;
    }
    each("paper_values", &layout.paper_values, |values| check_paper_values(known, values))?;
    each("claims", &layout.claims, |claim| check_claim(layout, known, claim))
}

fn each<T>(key: &str, list: &[T], check: impl Fn(&T) -> Result<(), Fault>) -> Result<(), Fault> {
    list.iter().enumerate().try_for_each(|(k, entry)| {
        check(entry).map_err(|fault| fault.within(&[key, &k.to_string()]))
    })
}

/// `columns` are the keys that name columns, each with those names.
fn check_columns(
    known: &Columns,
    from: &str,
    columns: &[(&str, Vec<&String>)],
) -> Result<(), Fault> {
    let of_experiment = known
        .get(from)
        .ok_or_else(|| Fault::at(&["from"], unknown("experiment", from, known.keys())))?;
    let valid = || of_experiment.names.iter().map(String::as_str);
    let may_be_reported =
        |name: &str| of_experiment.may_have_more && near_miss(name, valid()).is_none();
    for (key, names) in columns {
        let is_unknown =
            |name: &&&String| !of_experiment.names.contains(**name) && !may_be_reported(name);
        if let Some(name) = names.iter().find(is_unknown) {
            let advice = if of_experiment.may_have_more {
                " If a solver returns it, list it in that solver's key reports"
            } else {
                ""
            };
            return Err(Fault::at(&[key], unknown("column", name, valid()) + advice));
        }
    }
    Ok(())
}

fn names<'a>(names: impl IntoIterator<Item = &'a String>) -> Vec<&'a String> {
    names.into_iter().collect()
}

fn filtered<'a>(filters: impl IntoIterator<Item = &'a Filter>) -> Vec<&'a String> {
    filters.into_iter().flat_map(|filter| filter.0.keys()).collect()
}

fn check_item(known: &Columns, item: &Item) -> Result<(), Fault> {
    if item.panels.is_empty() == item.tables.is_empty() {
        return Err(Fault::at(&[], "an item needs either panels or tables"));
    }
    each("panels", &item.panels, |panel| check_panel(known, panel))?;
    let can_take = |k: usize| item.panels[k].has_statistics() && item.panels[k].facet.is_empty();
    let is_astray =
        |&k: &usize| item.panels[k].overlay && !(k > 0 && can_take(k - 1) && can_take(k));
    if let Some(k) = (0..item.panels.len()).find(is_astray) {
        let message = "it and the panel before it must both be of lines or dots, and have no facet";
        return Err(Fault::at(&["panels", &k.to_string(), "overlay"], message));
    }
    each("tables", &item.tables, |table| check_table(known, table))
}

fn check_panel(known: &Columns, panel: &Panel) -> Result<(), Fault> {
    let abscissa = panel.kind.traits().abscissa;
    if abscissa != Abscissa::Own && (panel.x.is_none() || panel.y.is_empty()) {
        return Err(Fault::at(&[], "this kind of panel needs the columns x and y"));
    }
    if panel.kind.traits().summary == Summary::Profile
        && (panel.x.is_some() || panel.y.len() != 1 || panel.series.is_empty())
    {
        return Err(Fault::at(&[], "a profile needs one column y and its series, and no x"));
    }
    check_ranges(panel)?;
    if panel.width.is_some_and(|width| width.0 > 4) {
        return Err(Fault::at(&["width"], "a panel is at most 4 wide"));
    }
    if abscissa == Abscissa::Statistic && panel.along.is_empty() {
        return Err(Fault::at(
            &[],
            "a scatter needs the key along, which says what a point stands for",
        ));
    }
    let x = panel.paper_x().map(String::from).or(panel.x.clone());
    let columns = [
        ("where", filtered([&panel.filter])),
        ("draw_only", filtered([&panel.draw_only])),
        ("x", names(&x)),
        ("along", names(&panel.along)),
        ("y", names(&panel.y)),
        ("facet", names(&panel.facet)),
        ("series", names(&panel.series)),
        ("beside", names(&panel.beside)),
    ];
    check_columns(known, &panel.from, &columns)?;
    each("guides", &panel.guides, |guide| check_guide(known, panel, guide))
}

fn check_ranges(panel: &Panel) -> Result<(), Fault> {
    let has_categories = panel.kind.traits().abscissa == Abscissa::Categories;
    let axes = [
        ("x_range", panel.x_range, panel.x_scale, has_categories),
        ("y_range", panel.y_range, panel.y_scale, false),
    ];
    for (key, range, scale, has_categories) in axes {
        let Some(range) = range else { continue };
        if has_categories || panel.kind == PanelKind::HeatMap {
            return Err(Fault::at(&[key], "this axis has no numbers; choose its rows with where"));
        }
        if scale == AxisScale::Log && range.0[0] <= 0.0 {
            return Err(Fault::at(&[key], "a log axis must start above 0"));
        }
    }
    Ok(())
}

fn check_guide(known: &Columns, panel: &Panel, guide: &GuideSpec) -> Result<(), Fault> {
    let (key, place) = match (&guide.x, &guide.y) {
        _ if !panel.has_statistics() => {
            return Err(Fault::at(&[], "only panels of statistics have guides"));
        }
        (Some(place), None) => ("x", place),
        (None, Some(place)) => ("y", place),
        _ => return Err(Fault::at(&[], "give either x or y")),
    };
    fn column(place: Option<&Place>) -> Vec<&String> {
        match place {
            Some(Place::Column(name)) => vec![name],
            Some(Place::Number(_)) | None => Vec::new(),
        }
    }
    let columns = [
        (key, column(Some(place))),
        ("to", column(guide.to.as_ref())),
        ("times", filtered(&guide.times)),
    ];
    check_columns(known, &panel.from, &columns)
}

fn check_table(known: &Columns, table: &TableSpec) -> Result<(), Fault> {
    let ours = |key: &str| !key.starts_with("paper") && !table.rows.iter().any(|row| row == key);
    if let Some((key, _)) =
        table.quoted.iter().flat_map(|row| row.iter()).find(|(key, _)| ours(key))
    {
        return Err(Fault::at(
            &["quoted"],
            format!("a quoted number is the paper's, so '{key}' must start with 'paper'"),
        ));
    }
    if let Some(name) = table.across.iter().find(|name| !table.rows.contains(name)) {
        return Err(Fault::at(&["across"], format!("'{name}' must be one of rows too")));
    }
    if let Some(name) = table.best.keys().find(|name| !table.values.contains(name)) {
        return Err(Fault::at(&["best"], unknown("value", name, &table.values)));
    }
    let columns = [
        ("where", filtered([&table.filter])),
        ("rows", names(&table.rows)),
        ("values", names(&table.values)),
        ("beside", names(&table.beside)),
    ];
    check_columns(known, &table.from, &columns)
}

fn check_paper_values(known: &Columns, values: &PaperValues) -> Result<(), Fault> {
    let numbers = if values.along.is_some() { values.at.len() } else { 1 };
    if let Some(k) = values.rows.iter().position(|row| row.len() != values.keys.len() + numbers) {
        return Err(Fault::at(
            &["rows", &k.to_string()],
            format!("each row needs {} keys and then {numbers} numbers", values.keys.len()),
        ));
    }
    let columns = [
        ("where", filtered([&values.filter])),
        ("value", vec![&values.value]),
        ("keys", names(&values.keys)),
        ("along", names(&values.along)),
    ];
    values.from.iter().try_for_each(|from| check_columns(known, from, &columns))
}

fn check_claim(layout: &Layout, known: &Columns, claim: &Claim) -> Result<(), Fault> {
    let measure = &claim.measure;
    for (key, name) in [("item", Some(&claim.item)), ("figure", claim.figure.as_ref())] {
        if let Some(name) = name.filter(|name| !layout.items.iter().any(|(id, _)| id == *name)) {
            return Err(Fault::at(&[key], unknown("item", name, layout.select(&[]))));
        }
    }
    check_speedup(claim)?;
    let repaired_rule = claim.repaired.as_ref().and_then(|repair| repair.rule);
    if [claim.rule, claim.partly, repaired_rule]
        .into_iter()
        .flatten()
        .any(|bounds| bounds.is_open())
    {
        return Err(Fault::at(
            &["rule"],
            "a rule without a bound cannot fail; give at_least, at_most, above or below",
        ));
    }
    if claim.partly_share.is_some_and(|share| !(share > 0.0 && share < 1.0)) {
        return Err(Fault::at(&["partly_share"], "a share must lie between 0 and 1"));
    }
    if measure.minus.is_some() && measure.over.is_some() {
        return Err(Fault::at(&["measure"], "give minus or over, not both"));
    }
    if measure.reduce.is_some() && measure.count.is_some() {
        return Err(Fault::at(&["measure"], "give reduce or count, not both"));
    }
    if measure.versus_paper == Some(Comparison::Correlation) && measure.trend.is_some() {
        return Err(Fault::at(
            &["measure"],
            "give a trend or a correlation with the paper, not both",
        ));
    }
    if claim.headline && claim.origin != Origin::Paper {
        return Err(Fault::at(&["headline"], "only a claim of the paper's can be its main one"));
    }
    if let Some(repair) = &claim.repaired {
        let columns = [("where", filtered([&repair.filter])), ("value", names(&repair.value))];
        check_columns(known, &measure.from, &columns)
            .map_err(|fault| fault.within(&["repaired"]))?;
    }
    let columns = [
        ("resample", names(&measure.resample)),
        ("where", filtered([&measure.filter])),
        ("value", names(&measure.value)),
        ("by", names(&measure.by)),
        ("minus", filtered(&measure.minus)),
        ("over", filtered(&measure.over)),
        ("trend", names(&measure.trend)),
    ];
    check_columns(known, &measure.from, &columns).map_err(|fault| fault.within(&["measure"]))?;
    let of_claim = [("needs", names(claim.needs.keys())), ("open", names(&claim.open))];
    check_columns(known, &measure.from, &of_claim)
}

/// A claim without a rule is about a speed-up, from which its bands come.
fn check_speedup(claim: &Claim) -> Result<(), Fault> {
    let measure = &claim.measure;
    let is_number = matches!(claim.paper, Some(Stated::Speedup(_) | Stated::Range(_)));
    let is_plain_speedup = measure.value.iter().all(|column| is_speedup(column))
        && measure.minus.is_none()
        && measure.versus_paper.is_none()
        && measure.trend.is_none()
        && measure.count.is_none();
    let has_bands = claim.rule.is_some() || claim.partly.is_some() || claim.partly_share.is_some();
    if is_number && (has_bands || !is_plain_speedup) {
        let message = "a number here is a claimed speed-up, which needs a measure of speed-ups and sets its own rule; write anything else in quotation marks";
        return Err(Fault::at(&["paper"], message));
    }
    if claim.rule.is_none() && (has_bands || !is_plain_speedup) {
        return Err(Fault::at(&[], "the key 'rule' is missing"));
    }
    match claim.paper {
        Some(Stated::Speedup(speedup)) if !speedup.is_finite() => {
            Err(Fault::at(&["paper"], "it must be finite"))
        }
        Some(Stated::Range([least, most]))
            if !(least < most && most.is_finite()) || measure.reduce.is_some() =>
        {
            Err(Fault::at(&["paper"], "a range is [least, largest], and its measure has no reduce"))
        }
        _ => Ok(()),
    }
}

//! `like = "NAME"`: an experiment, a panel or a table that starts as a copy of another.

use ot_records::settings::Fault;
use ot_records::text::unknown;
use toml::{Table, Value};

use super::scales::change;

/// A table that may be copied or be a copy.
struct Entry {
    place: Vec<String>,
    names: Vec<String>,
    table: Table,
}

/// The config with every copy written out, and without the keys `like`.
pub(super) fn expand(mut config: Table) -> Result<Table, Fault> {
    let entries: Vec<Entry> = section(&mut config, "experiments")
        .map(|(name, table)| Entry {
            place: vec!["experiments".into(), name.clone()],
            names: vec![name.clone()],
            table: table.clone(),
        })
        .collect();
    for (k, (_, table)) in section(&mut config, "experiments").enumerate() {
        *table = written_out(&entries, k, "experiment", change, 0)?;
    }
    for (list, what) in [("panels", "panel"), ("tables", "table")] {
        let mut entries: Vec<Entry> = Vec::new();
        for (id, k, table) in members(&mut config, list) {
            let place = vec!["items".into(), id.clone(), list.into(), k.to_string()];
            let name = match table.get("name").cloned() {
                None => None,
                Some(Value::String(name))
                    if entries.iter().all(|other| !other.names.contains(&name)) =>
                {
                    Some(name)
                }
                Some(_) => {
                    return Err(fault(
                        &place,
                        "name",
                        format!("it must be a text that no other {what} has"),
                    ));
                }
            };
            // An item's name stands for its first.
            let names = name.into_iter().chain((k == 0).then(|| id.clone())).collect();
            entries.push(Entry { place, names, table: table.clone() });
        }
        for (k, (_, _, table)) in members(&mut config, list).enumerate() {
            *table = written_out(
                &entries,
                k,
                what,
                |table, key, value| drop(table.insert(key, value)),
                0,
            )?;
        }
    }
    Ok(config)
}

/// Without the names by which panels and tables are copied.
pub(super) fn without_names(mut config: Table) -> Table {
    for list in ["panels", "tables"] {
        members(&mut config, list).for_each(|(_, _, table)| drop(table.remove("name")));
    }
    config
}

fn section<'c>(
    config: &'c mut Table,
    key: &str,
) -> impl Iterator<Item = (&'c String, &'c mut Table)> + use<'c> {
    let entries = config.get_mut(key).and_then(Value::as_table_mut).into_iter().flatten();
    entries.filter_map(|(name, value)| Some((name, value.as_table_mut()?)))
}

/// The panels or the tables of all items, each with its item and its place there.
fn members<'c>(
    config: &'c mut Table,
    list: &'c str,
) -> impl Iterator<Item = (&'c String, usize, &'c mut Table)> {
    section(config, "items").flat_map(move |(id, item)| {
        let members = item.get_mut(list).and_then(Value::as_array_mut).into_iter().flatten();
        members.enumerate().filter_map(move |(k, member)| Some((id, k, member.as_table_mut()?)))
    })
}

fn written_out(
    entries: &[Entry],
    k: usize,
    what: &str,
    set: fn(&mut Table, String, Value),
    depth: usize,
) -> Result<Table, Fault> {
    let Entry { place, table, .. } = &entries[k];
    let mut changes = table.clone();
    let Some(like) = changes.remove("like") else { return Ok(changes) };
    let Some(name) = like.as_str() else {
        return Err(fault(
            place,
            "like",
            format!("write the name of another {what}, in quotation marks"),
        ));
    };
    let Some(original) =
        entries.iter().position(|entry| entry.names.iter().any(|known| known == name))
    else {
        return Err(fault(
            place,
            "like",
            unknown(what, name, entries.iter().flat_map(|entry| &entry.names)),
        ));
    };
    if depth > entries.len() {
        return Err(fault(
            place,
            "like",
            "these copy each other in a circle; write one of them out".into(),
        ));
    }
    let mut copy = written_out(entries, original, what, set, depth + 1)?;
    copy.remove("name");
    changes.into_iter().for_each(|(key, value)| set(&mut copy, key, value));
    Ok(copy)
}

fn fault(place: &[String], key: &str, message: String) -> Fault {
    Fault::at(&[key], message).within(&place.iter().map(String::as_str).collect::<Vec<_>>())
}

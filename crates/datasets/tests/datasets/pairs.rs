//! Costs with a line for each pair.

use ndarray::array;
use ot_datasets::Samples;
use ot_datasets::files::together::{Side, read_cost, read_listed_cost};
use ot_datasets::files::{FileSpec, Loaded};

use crate::{assert_refused, assert_warns, fixture, with_file};

fn alone(points: &FileSpec) -> Side<'_> {
    Side { points, labels: None, weights: None }
}

fn cost(text: &str, items: &str) -> ot_datasets::Result<Loaded<Samples>> {
    with_file(text, items, |spec| read_cost(alone(spec), None))
}

/// A line for each entry of the usual matrix, with its row, column and value for `I`, `J` and `C`.
fn table(header: &str, line: &str) -> String {
    let entries = [(0, 0, 0), (0, 1, 1), (0, 2, 2), (1, 0, 30), (1, 1, 0), (1, 2, 5)];
    let lines = entries.map(|(i, j, value)| {
        line.replace('I', &i.to_string())
            .replace('J', &j.to_string())
            .replace('C', &value.to_string())
    });
    format!("{header}\n{}\n", lines.join("\n"))
}

#[test]
fn the_header_and_the_named_columns_say_which_is_which() {
    let expected = array![[0.0, 1.0, 2.0], [30.0, 0.0, 5.0]];
    for (header, line, items) in [
        ("source,target,cost", "I,J,C", ""),
        ("cost,from,to", "C,sI,tJ", ""),
        ("Target,Source,cost", "tJ,sI,C", ""),
        ("target_id,cost,source_id", "J,C,I", ""),
        ("row,col,value", "I.0,J.000e+00,C", ""),
        ("from,to,minutes,km", "sI,tJ,7.5,C", ":km"),
        ("km,shop,depot", "C,J,I", ":long=yes,use=depot+shop+km"),
        ("", "I.000e+00 J.000e+00 C", ":long=yes"),
    ] {
        let loaded = cost(&table(header, line), items).unwrap();
        assert_eq!(loaded.value.points, expected, "{header}");
    }
    let array = read_cost(alone(&fixture("pairs.npy:long=yes")), None).unwrap();
    assert_eq!(array.value.points, expected);
}

#[test]
fn what_is_in_doubt_names_the_option_that_settles_it() {
    assert_refused(cost(&table("from,to,minutes,km", "sI,tJ,7.5,C"), ""), "FILE:NAME");
    assert_refused(cost("from,to,km\na,x,1\nb,y,2\n", ""), "absent=forbidden");
    assert_refused(cost("from,to,km\na,x,1\nb,y,2\na,x,3\n", ":absent=zero"), "line 4");
    assert_refused(cost("from,to,km\na,x,about 1\na,y,2\nb,x,3\nb,y,4\n", ""), "about 1");
    assert_warns(&read_cost(alone(&fixture("pairs.npy")), None).unwrap(), "long=yes");
}

#[test]
fn forbidden_pairs_are_never_filled_in() {
    let lines: String = (0..50_000).map(|k| format!("{k},{},0.5\n", (k + 1) % 50_000)).collect();
    let read = |spec: &FileSpec| read_listed_cost(alone(spec), None);
    let listed = with_file(format!("source,target,cost\n{lines}"), ":absent=forbidden", read);
    let listed = listed.unwrap().unwrap().value;
    assert_eq!(listed.shape, (50_000, 50_000));
    assert_eq!((listed.triples.len(), listed.triples[7]), (50_000, (7, 8, 0.5)));
}

//! What users see must not move unnoticed. After a change that is meant, `OT_UPDATE_SNAPSHOTS=1` stores it.

use std::path::{Path, PathBuf};

use crate::sandbox::*;

fn stored(name: &str, now: &[u8]) -> PathBuf {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/snapshots").join(name);
    if std::env::var_os("OT_UPDATE_SNAPSHOTS").is_some() {
        std::fs::write(&path, now).unwrap();
    }
    path
}

#[track_caller]
fn assert_prints_as_stored(name: &str, commands: &[String]) {
    let sandbox = Sandbox::new();
    let mut now = String::new();
    for command in commands {
        let output = finish(sandbox.command(command).env("COLUMNS", "100"), 0);
        now += &format!("$ experiments {command}\n{}\n", output.replace(".exe", ""));
    }
    let then = std::fs::read_to_string(stored(name, now.as_bytes())).unwrap();
    for (number, (now, then)) in now.lines().zip(then.lines()).enumerate() {
        assert_eq!(now, then, "{name}, line {}", number + 1);
    }
    assert_eq!(now.lines().count(), then.lines().count(), "{name}");
}

#[test]
fn the_help_is_as_stored() {
    let commands = ["", "report ", "compare ", "submit ", "data ", "kinds ", "solve "];
    let mut commands = Vec::from(commands.map(|command| format!("{command}--help")));
    commands.extend(ot_solvers::named::Kind::ALL.iter().map(|kind| format!("solve {kind} --help")));
    assert_prints_as_stored("help.txt", &commands);
}

#[test]
fn the_kinds_are_as_stored() {
    let list = Sandbox::new().run("kinds", 0);
    let names = list.lines().filter_map(|line| line.strip_prefix("  ")?.split(' ').next());
    let mut commands = vec!["kinds".to_owned()];
    let (_, sections) = list.rsplit_once("sections: ").unwrap();
    let names = names.chain(sections.trim_end().trim_end_matches('.').split(", "));
    commands.extend(names.map(|name| format!("kinds {name}")));
    assert_prints_as_stored("kinds.txt", &commands);
}

fn pixels(path: &Path) -> Vec<u8> {
    let file = std::io::Cursor::new(std::fs::read(path).unwrap());
    let mut decoder = png::Decoder::new(file);
    decoder.set_transformations(png::Transformations::EXPAND);
    let mut reader = decoder.read_info().unwrap();
    let mut pixels = vec![0; reader.output_buffer_size().unwrap()];
    reader.next_frame(&mut pixels).unwrap();
    pixels
}

#[test]
fn a_figure_has_the_pixels_that_are_stored() {
    let sandbox = Sandbox::new();
    let panel = "from = 'toy', x = 'decimation', y = 'marginal_error', series = 'eta'";
    let item = format!("[items.curves]\ntitle = 'Errors'\npanels = [{{ {panel} }}]");
    sandbox.write("small.toml", format!("{SMALL}\n{item}"));
    sandbox.run("small.toml --only curves", 0);
    let drawn = sandbox.path("results/small/curves.png");
    let then = pixels(&stored("curves.png", &std::fs::read(&drawn).unwrap()));
    let now = pixels(&drawn);
    assert_eq!(now.len(), then.len());
    // The last digits of a solve differ between processors, and may move an edge.
    let changed = now.iter().zip(&then).filter(|(now, then)| now.abs_diff(**then) > 32).count();
    assert!(changed < now.len() / 10_000, "{changed} of {}", now.len());
}

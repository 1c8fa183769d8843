//! A user's style, which a stored folder takes without computing.

use crate::figures::{CURVES, attributes, with_item};
use crate::sandbox::*;

fn two_panels() -> Sandbox {
    let panel = format!("{CURVES}, where = {{ method = 'screenkhorn' }}, series = 'eta'");
    with_item(&format!("panels = [{{ {panel} }}, {{ like = 'extra', y = 'seconds' }}]"), "")
}

/// The SVG after `report` with these changes.
fn restyled(sandbox: &Sandbox, changes: &str) -> String {
    let flags: String =
        changes.split_whitespace().map(|change| format!(" --set {change}")).collect();
    sandbox.run(&format!("report results{flags}"), 0);
    sandbox.read("results/small/extra.svg")
}

#[test]
fn size_and_font_size_are_those_of_every_format() {
    let sandbox = two_panels();
    let svg = restyled(&sandbox, "items.extra.size=[400,200] items.extra.font_size=10");
    assert_has(&svg, r#"width="400.00pt" height="200.00pt""#);
    assert_eq!(attributes(&svg, ">decimation<", "font-size"), ["10", "10"]);
    let bytes = |ending: &str| {
        std::fs::read(sandbox.path(&format!("results/small/extra.{ending}"))).unwrap()
    };
    assert_has(&String::from_utf8_lossy(&bytes("pdf")), "/MediaBox [0 0 400 200]");
    assert_eq!(bytes("png")[16..24], [1600_u32.to_be_bytes(), 800_u32.to_be_bytes()].concat());
}

#[test]
fn a_range_reaches_one_panel_and_cuts_its_curves_at_the_edge() {
    let sandbox = two_panels();
    let before = sandbox.read("results/small/extra.csv");
    let svg = restyled(&sandbox, "items.extra.panels.0.x_range=[4,6]");
    assert_eq!(sandbox.read("results/small/extra.csv"), before);
    let lines = attributes(&svg, "stroke-width=\"0.90\"", "points");
    let across = |line: &str| {
        Vec::from_iter(line.split([' ', ',']).step_by(2).map(|x| x.parse::<f64>().unwrap()))
    };
    let frame = attributes(&svg, "stroke-width=\"0.50\"", "points")
        .into_iter()
        .map(across)
        .find(|corners| corners.len() == 5)
        .unwrap();
    assert_eq!(across(lines[0]), frame[..2]);
    // The second panel still has all its markers, beside the legend's one.
    assert_eq!(svg.matches("<circle").count(), 3);
}

#[test]
fn numbers_take_colours_markers_and_dashes_and_seconds_a_unit() {
    let sandbox = two_panels();
    let plain = restyled(&sandbox, "");
    let svg = restyled(
        &sandbox,
        r#"colors."0.1"=#d62728 colors."eta=1"=#0f0 markers."0.1"=none dashes.1=dotted units.seconds=ms"#,
    );
    assert!(svg.contains("stroke=\"#d62728\"") && svg.contains(">Time (ms)<"));
    assert!(plain.contains("<circle") && !svg.contains("<circle"));
    assert!(svg.matches("stroke=\"#00ff00\"").count() > 50);
    // The style is stored, and can be changed again.
    assert_eq!(restyled(&sandbox, ""), svg);
    assert!(!restyled(&sandbox, "items.extra.intervals=false").contains("opacity"));
}

#[test]
fn the_legend_goes_where_it_is_put() {
    let sandbox = two_panels();
    let place = |name: &str| {
        let svg = restyled(&sandbox, &format!("items.extra.legend={name}"));
        let [x, y] = ["x", "y"].map(|axis| {
            attributes(&svg, ">eta = 1<", axis).first().map(|place| place.parse::<f64>().unwrap())
        });
        x.zip(y)
    };
    assert!(place("above").unwrap().1 < 20.0 && place("below").unwrap().1 > 120.0);
    assert!(place("right").unwrap().0 > 300.0 && place("top-left").unwrap() < (80.0, 0.0));
    assert_eq!(place("none"), None);
}

#[test]
fn a_table_takes_a_unit_and_leaves_out_its_intervals() {
    let sandbox = with_item("tables = [{ from = 'toy', rows = 'method', values = 'seconds' }]", "");
    sandbox.run("report results --set units.seconds=us --set items.extra.intervals=false --set items.extra.tables.digits=5", 0);
    let tex = sandbox.read("results/small/extra.tex");
    assert!(!tex.contains("tiny[") && tex.contains(r"Time (${\mu}$s)"), "{tex}");
    let seconds = numbers(&sandbox.csv("results/small/extra.csv"), "seconds")[0];
    assert_has(&tex, &ot_records::text::with_digits(1e6 * seconds, 5));
}

#[test]
fn a_config_that_includes_the_runs_own_redraws_it_and_so_does_a_new_item() {
    let sandbox = two_panels();
    sandbox.write("mine.toml", "include = 'small.toml'\nitems.mine = { title = '', panels = [{ like = 'extra', y_label = 'Mine' }] }");
    sandbox.run("report results --config mine.toml --out styled", 0);
    assert_has(&sandbox.read("styled/small/mine.svg"), ">Mine<");
    sandbox
        .run("report results --set items.new={title='',panels=[{like='extra',y_label='New'}]}", 0);
    assert_has(&sandbox.read("results/small/new.svg"), ">New<");
}

#[test]
fn a_change_that_cannot_be_made_is_refused_and_changes_nothing() {
    let sandbox = two_panels();
    let manifest = sandbox.read("results/small/manifest.json");
    for (change, message) in [
        ("toy.trials=9", "report computes nothing"),
        ("items.extra.panels.2.y=seconds", "there are 2 panels"),
        ("items.extra.panels.1.y=secnods", "items.extra.panels.1.y: unknown column"),
        ("items.extra.panels.0.y_range=[2,1]", "the second is larger"),
        (
            "items.extra.panels.y_range=[0,1] --set items.extra.panels.y_scale=log",
            "a log axis must start above 0",
        ),
        ("items.extra.size=[3.5,2.5]", "in points"),
        ("items.extra.font_size=nan", "from 4 to 24"),
        ("colors.sinkhorn=#12", "like \"#d62728\""),
        ("units.seconds=days", "unknown unit"),
    ] {
        assert_has(&sandbox.run(&format!("report results --set {change}"), 2), message);
        assert_eq!(sandbox.read("results/small/manifest.json"), manifest);
    }
    assert_has(
        &sandbox.run("report results --set items.extra.size=[60,60]", 1),
        "leaves no room for its panels",
    );
}

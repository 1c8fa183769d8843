//! Figures and tables as they go into a paper.

use crate::sandbox::*;

/// Runs the small config with one more item, `extra`.
pub(crate) fn with_item(item: &str, flags: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("small.toml", format!("{SMALL}\n[items.extra]\ntitle = 'The title'\n{item}"));
    sandbox.run(&format!("small.toml {flags}"), 0);
    sandbox
}

/// An attribute of each element that has `part`.
pub(crate) fn attributes<'s>(svg: &'s str, part: &str, name: &str) -> Vec<&'s str> {
    let value = |line: &'s str| line.split_once(&format!(" {name}=\""))?.1.split('"').next();
    svg.lines().filter(|line| line.contains(part)).filter_map(value).collect()
}

pub(crate) const CURVES: &str = "from = 'toy', x = 'decimation', y = 'marginal_error'";

#[test]
fn a_figure_is_png_svg_and_pdf_with_one_legend_and_its_title_left_to_the_caption() {
    let sandbox = with_item(
        &format!("panels = [{{ {CURVES}, series = 'eta' }}, {{ like = 'extra', y = 'seconds' }}]"),
        "",
    );
    let svg = sandbox.read("results/small/extra.svg");
    assert_eq!(svg.matches(">eta = 0.1</text>").count(), 1);
    assert!(svg.contains("@font-face") && !svg.contains("The title"));
    let pdf = std::fs::read(sandbox.path("results/small/extra.pdf")).unwrap();
    let pdf = String::from_utf8_lossy(&pdf);
    assert!(
        pdf.starts_with("%PDF-1.4") && pdf.contains("/FontFile2") && !pdf.contains("Identity-H")
    );
    let is_smaller =
        svg.len() < std::fs::read(sandbox.path("results/small/extra.png")).unwrap().len();
    assert!(is_smaller && sandbox.read("results/small/report.html").contains("data:image/svg+xml"));
}

#[test]
fn no_series_is_moved_sideways_on_a_numeric_axis() {
    let sandbox = with_item(
        &format!("panels = [{{ {CURVES}, where = {{ method = 'screenkhorn' }}, series = 'eta' }}]"),
        "--set toy.grid.eta=[0.1,0.2,0.5,1,2,5]",
    );
    let svg = sandbox.read("results/small/extra.svg");
    let lines = attributes(&svg, "stroke-width=\"0.90\"", "points");
    let places: Vec<Vec<&str>> =
        lines[..6].iter().map(|line| line.split([' ', ',']).step_by(2).collect()).collect();
    assert!(places.iter().all(|pair| pair.len() == 2 && *pair == places[0]), "{places:?}");
}

#[test]
fn a_method_has_one_colour_in_every_figure() {
    let panel = "from = 'toy', kind = 'dots', x = 'eta', y = 'seconds', series = 'method'";
    let alone = format!(
        "[items.alone]\ntitle = ''\npanels = [{{ {panel}, where = {{ method = 'screenkhorn' }} }}]"
    );
    let sandbox = with_item(&format!("panels = [{{ {panel} }}]\n{alone}"), "");
    let colour = |item: &str| {
        let svg = sandbox.read(&format!("results/small/{item}.svg"));
        let marker =
            svg.lines().take_while(|line| !line.ends_with(">screenkhorn</text>")).last().unwrap();
        attributes(marker, "", "fill")[0].to_owned()
    };
    assert_eq!(colour("extra"), colour("alone"));
}

#[test]
fn what_has_no_result_is_left_out_and_counted_above_the_panels() {
    let cases = "cases = [{ name = 'here' }, { name = 'absent', source = 'real' }]";
    let panels = "panels = [{ from = 'toy', kind = 'dots', x = 'case', y = 'speedup' }, { like = 'extra', x = 'eta', facet = 'case' }]";
    let sandbox = Sandbox::new();
    let config = SMALL.replace("trials = 4", cases);
    sandbox.write(
        "small.toml",
        format!("{config}\n[data.real]\nset = 'usps-train'\n[items.extra]\ntitle = ''\n{panels}"),
    );
    sandbox.run("small.toml", 0);
    let svg = sandbox.read("results/small/extra.svg");
    assert_has(&svg, ">single trial; no result for 1 of 3 panels<");
    assert_has(&svg, ">no result at 1 of 2 places<");
    assert!(svg.contains(">here<") && !svg.contains(">absent<"));
}

#[test]
fn a_curve_ends_where_its_run_has_ended() {
    let sandbox = Sandbox::new();
    let settings = "kind = 'unbalanced-trace', bins = 5, penalty = 'l2', lambda = 1, optimiser = 'fista', rules = 'gap', projections = 'shifting', period = 10, gap = 1e-4, max_iterations = 100000";
    let item = "title = '', panels = [{ from = 'run', x = 'iteration', y = 'duality_gap' }]";
    sandbox.write(
        "trace.toml",
        format!("title = ''\nexperiments.run = {{ {settings} }}\nitems.gap = {{ {item} }}"),
    );
    sandbox.run("trace.toml", 0);
    let reached = |file: &str, column: &str| {
        sandbox.csv(file).iter().filter(|row| row[column].parse::<f64>().unwrap() <= 1e-4).count()
    };
    assert!(
        reached("results/trace/gap.csv", "value") <= 1
            && reached("results/trace/raw/gap.csv", "duality_gap") > 5
    );
}

#[test]
fn a_speed_claim_is_marked_on_its_figure_and_pictured_in_the_report_and_the_index() {
    let claim = "[[claims]]\nitem = 'speed'\nclaim = 'It is {paper} as fast'\npaper = 8.6\nheadline = true\nmeasure = { from = 'toy', value = 'speedup', by = 'decimation', reduce = 'max', as = 'best' }";
    let sandbox = with_item(&format!("panels = [{{ {CURVES} }}]\n{claim}"), "");
    assert_has(&sandbox.read("results/small/speed.svg"), ">claimed: up to 8.6<");
    let rows = sandbox.csv("results/small/claims.speed.csv");
    assert_eq!(
        rows.iter().map(|row| [&*row["measure"], &row["paper_most"]]).collect::<Vec<_>>(),
        [["time", "8.6"], ["work", "8.6"]]
    );
    for (page, picture) in [("small/report.md", "claims.speed"), ("index.md", "index.speed")] {
        let text = sandbox.read(&format!("results/{page}"));
        assert_has(&text, &format!("({picture}.png)"));
    }
}

#[test]
fn a_table_is_latex_with_the_best_in_bold_intervals_and_the_papers_value() {
    let table = "tables = [{ from = 'toy', where = { decimation = 10 }, rows = 'eta', values = 'decimation' }, { from = 'toy', rows = ['eta', 'method'], across = 'eta', values = 'marginal_error', best = { marginal_error = 'max' } }]";
    let values = "[[paper_values]]\nfrom = 'toy'\nvalue = 'marginal_error'\nkeys = ['method', 'eta']\nrows = [['screenkhorn', 1, 0.4321]]";
    let tex = with_item(&format!("{table}\n{values}"), "").read("results/small/extra.tex");
    let line = |start: &str| {
        tex.lines().find(|line| line.starts_with(start)).unwrap_or_else(|| panic!("{tex}"))
    };
    assert_eq!(
        [line("{}screenkhorn"), line("{}sinkhorn")].map(|row| row.matches("\\textbf").count()),
        [2, 0]
    );
    assert!(
        line("{}screenkhorn").contains("\\tiny[")
            && line("{}screenkhorn").ends_with("& 0.4321 \\\\")
    );
    assert_has(&tex, "\\multicolumn{2}{c}{eta = 1}");
}

#[test]
fn only_an_item_brings_its_more() {
    let sandbox = with_item(
        &format!(
            "panels = [{{ {CURVES} }}]\n[items.extra-more]\ntitle = ''\npanels = [{{ like = 'extra' }}]"
        ),
        "--only extra",
    );
    assert_eq!(
        ["extra-more", "speed"]
            .map(|item| sandbox.path(&format!("results/small/{item}.pdf")).exists()),
        [true, false]
    );
}

#[test]
fn a_scatter_has_a_point_wherever_the_paper_has_a_number() {
    let sandbox = Sandbox::new();
    let values = "[[paper_values]]\nfrom = ['toy']\nvalue = 'speedup'\nkeys = ['eta', 'decimation']\nrows = [[1, 2, 1.5], [0.1, 10, 4.0]]";
    let panel = "kind = 'scatter', from = 'toy', x = 'paper_speedup', y = 'work_ratio'";
    let config = |more: &str| {
        format!("{SMALL}{values}\n[items.work]\ntitle = 'Work'\npanels = [{{ {panel}{more} }}]")
    };
    sandbox.write("small.toml", config(", along = ['eta', 'decimation']"));
    sandbox.run("small.toml", 0);
    let rows = sandbox.csv("results/small/work.csv");
    let points = rows.iter().map(|row| [&*row["decimation"], &*row["paper_speedup"]]);
    assert_eq!(Vec::from_iter(points), [["10.0", "4.0"], ["2.0", "1.5"]]);
    sandbox.write("small.toml", config(""));
    assert_has(&sandbox.run("small.toml", 2), "a scatter needs the key along");
}

#[test]
fn bars_boxes_and_profiles_have_the_numbers_of_their_rows() {
    let one = "from = 'toy', where = { method = 'screenkhorn', eta = 1 }, y = 'marginal_error'";
    let panels = format!(
        "panels = [
            {{ title = 'boxes', kind = 'boxes', {one}, x = 'decimation' }},
            {{ title = 'bars', kind = 'bars', {one}, x = 'decimation', statistic = 'std' }},
            {{ title = 'profile', kind = 'profile', {one}, series = 'decimation' }},
        ]"
    );
    let sandbox = with_item(&panels, "");
    let mut raw = sandbox.csv("results/small/raw/extra.csv");
    raw.retain(|row| row["decimation"] == "10.0" && row["eta"] == "1.0");
    let mut errors = numbers(&raw, "marginal_error");
    errors.sort_by(f64::total_cmp);
    let rows = sandbox.csv("results/small/extra.csv");
    let of = |panel: &str, decimation: &str| {
        Vec::from_iter(
            rows.iter().filter(|row| row["panel"] == panel && row["decimation"] == decimation),
        )
    };
    let is = |panel, column: &str, expected: f64| {
        (numbers(of(panel, "10.0"), column)[0] - expected).abs() < 1e-12
    };
    assert!(is("boxes", "low", errors[0]) && is("boxes", "high", errors[3]));
    assert!(is("boxes", "lower_quartile", 0.25 * errors[0] + 0.75 * errors[1]));
    let mean = errors.iter().sum::<f64>() / 4.0;
    assert!(is(
        "bars",
        "value",
        (errors.iter().map(|error| (error - mean).powi(2)).sum::<f64>() / 3.0).sqrt()
    ));
    // The larger budget is always the more accurate.
    assert_eq!(numbers(of("profile", "2.0"), "value"), [1.0]);
    assert_eq!(numbers(of("profile", "10.0"), "value"), [0.0, 0.25, 0.5, 0.75, 1.0]);
    assert_has(&sandbox.read("results/small/extra.svg"), ">Share of problems<");
}

#[test]
fn the_papers_curve_goes_on_where_we_have_not_run_and_no_note_is_in_the_picture() {
    let values = "[[paper_values]]\nfrom = 'toy'\nvalue = 'marginal_error'\nalong = 'decimation'\nat = [2, 10, 1000]\nrows = [[0.1, 0.2, 0.3]]";
    let panel =
        format!("panels = [{{ {CURVES}, where = {{ method = 'screenkhorn' }} }}]\n{values}");
    let sandbox = with_item(&panel, "--set toy.choices.budget=Ours");
    let svg = sandbox.read("results/small/extra.svg");
    assert!(
        svg.contains(">1000<") && svg.contains(">the paper's values<") && !svg.contains("Ours")
    );
    assert_eq!(sandbox.csv("results/small/extra.csv").len(), 2);
    assert_has(&sandbox.read("results/small/report.md"), "Our choice of budget: Ours.");
}

#[test]
fn a_table_is_cut_into_pieces_that_repeat_its_keys_and_its_heading() {
    let table = "tables = [{ from = 'toy', rows = ['eta', 'trial', 'method'], values = ['row_violation', 'marginal_error', 'iterations'] }]";
    let pieces = |flags: &str| {
        let tex = with_item(table, flags).read("results/small/extra.tex");
        assert_has(&tex, "& 11 \\\\");
        [r"\toprule", "{}eta & trial & method", r"& row\_violation"]
            .map(|part| tex.matches(part).count())
    };
    assert_eq!(pieces(""), [1, 1, 1]);
    assert_eq!(pieces("--set items.extra.size=[345,170]"), [2, 2, 2]);
    assert_eq!(pieces("--set items.extra.size=[150,500]"), [3, 3, 1]);
}

use ot_records::Row;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::Verdict::{self, Inconclusive, NotComparable, NotReproduced, Partly, Reproduced};
use super::{Answer, Judgement, check_examples, judge};
use crate::collected::Collected;
use crate::intervals::tests::normal;
use crate::layout::Layout;
use crate::store::Change;

/// With one claim: `measure` has more keys of its measure, and `rest` more of its own or other sections.
fn layout(measure: &str, rest: &str) -> Layout {
    let config = format!(
        "title = ''
        items.item = {{ title = '', tables = [{{ from = 'run', values = 'v' }}] }}
        [[claims]]
        item = 'item'
        claim = 'It is {{paper}} as fast'
        measure = {{ from = 'run', as = 'it', {measure} }}
        {rest}"
    );
    let names = "v x method trial speedup work_ratio marginal_error status"
        .split(' ')
        .map(String::from)
        .collect();
    let known = crate::layout::KnownColumns { names: &names, may_have_more: false };
    Layout::new(&config.parse().unwrap(), &[("run", known)].into()).unwrap()
}

fn judged<'l>(layout: &'l Layout, rows: &[Row]) -> Judgement<'l> {
    judge(layout, &layout.claims[0], Some(&Collected::of_trials(rows.to_vec())))
}

/// The same rows in each of so many trials.
fn trials(count: usize, rows: &[Row]) -> Vec<Row> {
    (0..count)
        .flat_map(|trial| rows.iter().map(move |row| row.clone().with("trial", trial)))
        .collect()
}

fn race(x: usize, speedup: f64) -> Row {
    Row::new().with("method", "new").with("x", x).with("speedup", speedup)
}

/// How often in 100 the verdict is inconclusive, when each of `groups` has standard normal values.
fn inconclusive_share(layout: &Layout, count: usize, groups: usize) -> usize {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let is_open = |_: &usize| {
        let rows = trials(count, &Vec::from_iter((0..groups).map(|x| Row::new().with("x", x))));
        let rows: Vec<Row> = rows.into_iter().map(|row| row.with("v", normal(&mut rng))).collect();
        judged(layout, &rows).verdict() == Inconclusive
    };
    (0..300).filter(is_open).count() / 3
}

#[test]
fn a_rule_at_the_true_value_is_inconclusive_about_95_times_in_100() {
    for (statistic, count) in
        [("mean", 3), ("mean", 5), ("mean", 30), ("median", 3), ("median", 5), ("median", 20)]
    {
        let layout =
            layout(&format!("value = 'v', statistic = '{statistic}'"), "rule = { above = 0 }");
        let share = inconclusive_share(&layout, count, 1);
        assert!((91..=99).contains(&share), "{share} for the {statistic} of {count}");
    }
}

#[test]
fn the_largest_of_several_equal_values_does_not_pass_for_more_than_they_are() {
    let layout =
        layout("value = 'v', statistic = 'mean', by = 'x', reduce = 'max'", "rule = { above = 0 }");
    let share = inconclusive_share(&layout, 8, 6);
    assert!(share >= 91, "{share}");
}

#[test]
fn a_rule_far_from_the_true_value_is_decided() {
    let layout = layout("value = 'v', statistic = 'mean'", "rule = { above = -1.5 }");
    assert!(inconclusive_share(&layout, 10, 1) <= 5);
}

#[test]
fn it_says_how_many_more_trials_are_needed() {
    let layout = layout("value = 'v', statistic = 'mean'", "rule = { above = 0 }");
    let note = |count: usize| {
        let row = |trial: usize| Row::new().with("trial", trial).with("v", [1.5, -0.5][trial % 2]);
        judged(&layout, &Vec::from_iter((0..count).map(row))).note
    };
    assert!(note(1).starts_with("An interval needs 3 trials, so at least 2 more."));
    // A mean of half the deviation needs (2.8 / 0.5)² = 31 trials, and 50 are the next that are considered.
    assert!(note(10).starts_with("About 40 more trials"), "{}", note(10));
    assert!(note(50).starts_with("Rule:"));
}

#[test]
fn each_step_of_a_measure_gives_the_value_worked_by_hand() {
    let row = |method: &str, x: usize, v: f64| {
        Row::new().with("method", method).with("x", x).with("v", v)
    };
    let rows = trials(
        3,
        &[row("new", 1, 6.0), row("new", 2, 4.0), row("old", 1, 2.0), row("old", 2, 8.0)],
    );
    for (steps, expected) in [
        ("statistic = 'mean'", "5"),
        ("by = 'x', minus = { method = 'old' }", "-4 to 4 (1 of 2 within the rule)"),
        ("by = 'x', over = { method = 'old' }, reduce = 'max'", "3"),
        ("by = 'x', over = { method = 'old' }, count = { above = 1 }", "1"),
        ("by = 'x', versus_paper = 'ratio'", "2"),
        ("by = 'x', versus_paper = 'difference'", "3"),
        ("trend = 'x'", "-1"),
    ] {
        let rest = "rule = { above = 0 }\n[[paper_values]]\nfrom = 'run'\nvalue = 'v'\nkeys = 'x'\nrows = [[1, 3]]";
        let layout = layout(&format!("value = 'v', where = {{ method = 'new' }}, {steps}"), rest);
        assert_eq!(judged(&layout, &rows).measured, format!("it: {expected}"));
    }
}

#[test]
fn a_speed_claims_bands_and_words_come_from_its_number_in_time_and_in_work() {
    let layout = layout("value = 'speedup', by = 'x', reduce = 'max'", "paper = 9");
    for (speedup, verdict) in [
        (7.3, Reproduced),
        (7.1, Partly),
        (3.0, Partly),
        (2.9, NotReproduced),
        (1.0, NotReproduced),
    ] {
        let judgement = judged(
            &layout,
            &trials(3, &[race(0, speedup).with("work_ratio", 20.0).with("marginal_error", 0.25)]),
        );
        assert_eq!(
            (judgement.verdict(), judgement.work_answer()),
            (verdict, Some(Answer::Reproduced)),
            "{speedup}"
        );
        assert_eq!(judgement.statement, "It is up to 9 times as fast");
        assert!(judgement.measured.contains("marginal_error: 0.25"), "{}", judgement.measured);
    }
}

#[test]
fn a_claimed_range_has_two_ends() {
    let layout = layout("value = 'speedup', by = 'x'", "paper = [2, 10]");
    let of = |ends: [f64; 2]| judged(&layout, &trials(3, &[race(0, ends[0]), race(1, ends[1])]));
    assert_eq!(
        [[2.0, 10.0], [2.0, 3.0], [8.6, 34.0], [1.0, 1.0]].map(|ends| of(ends).verdict()),
        [Reproduced, Partly, Partly, NotReproduced]
    );
    assert!(of([8.6, 34.0]).note.contains("weak baseline"));
}

#[test]
fn a_setting_that_never_converged_is_a_miss_and_one_without_a_value_leaves_the_claim_open() {
    let missed = Row::new().with("method", "new").with("x", 1).with("status", "not reached");
    let rows = trials(3, &[race(0, 5.0), missed]);
    assert_eq!(
        judged(&layout("value = 'speedup', by = 'x'", "rule = { above = 2 }"), &rows).verdict(),
        NotReproduced
    );
    let rows =
        trials(3, &[Row::new().with("x", 0).with("v", 3.0), Row::new().with("x", 1).failed("no")]);
    assert_eq!(
        judged(&layout("value = 'v', by = 'x'", "rule = { above = 2 }"), &rows).verdict(),
        Inconclusive
    );
}

#[test]
fn a_plan_far_from_its_marginals_counts_unless_the_measure_limits_that() {
    let rows = trials(
        3,
        &[race(0, 9.0).with("marginal_error", 4.2), race(1, 1.1).with("marginal_error", 0.1)],
    );
    let verdict = |limit: &str| {
        let measure = format!("value = 'speedup', by = 'x', reduce = 'max'{limit}");
        judged(&layout(&measure, "paper = 9\nheadline = true"), &rows).verdict()
    };
    assert_eq!([verdict(""), verdict(", max_marginal_error = 2")], [Reproduced, NotReproduced]);
}

#[test]
fn a_verdict_that_turns_on_an_open_setting_says_so() {
    let layout = layout("value = 'speedup'", "paper = 9\nopen = 'x'");
    let of = |other: f64| judged(&layout, &trials(3, &[race(100, other), race(500, 9.0)]));
    assert_eq!([of(8.0).verdict(), of(1.0).verdict()], [Reproduced, Inconclusive]);
    assert!(of(1.0).note.contains("not reproduced at x = 100, reproduced at x = 500"));
}

#[test]
fn no_trials_are_advised_where_the_values_of_an_open_setting_disagree() {
    let layout = layout("value = 'speedup'", "paper = 9\nopen = 'x'");
    let note = |other: f64| {
        let mut rows = trials(3, &[race(100, other), race(500, 9.0)]);
        rows.push(race(2000, 9.0).with("trial", 0_usize));
        judged(&layout, &rows).note
    };
    assert!(note(9.0).contains("at least 2 more."), "{}", note(9.0));
    assert!(note(1.0).contains("More trials would not settle it. Rule:"), "{}", note(1.0));
}

#[test]
fn the_papers_claims_inherit_a_departure_and_all_show_it() {
    let of = |origin: &str, key: &str| -> (Verdict, bool) {
        let layout = layout(
            "value = 'speedup'",
            &format!("paper = 2\norigin = '{origin}'\n[experiments.run]\n{key}.solver = 'ours'"),
        );
        let judgement = judged(&layout, &trials(3, &[race(0, 2.0)]));
        (judgement.verdict(), judgement.note.contains("solver: ours."))
    };
    assert_eq!(of("paper", "departures"), (NotComparable, true));
    assert_eq!(of("paper", "choices"), (Reproduced, true));
    assert_eq!(of("control", "departures"), (Reproduced, true));
}

#[test]
fn a_rule_that_its_own_examples_refute_is_refused() {
    let fault = |examples: &str| {
        check_examples(&layout(
            "value = 'v'",
            &format!("rule = {{ above = 1 }}\npartly = {{ above = 0 }}\nexamples = {examples}"),
        ))
    };
    assert!(fault("{ pass = 2, fail = 0 }").is_ok());
    assert!(fault("{ pass = 1 }").is_err() && fault("{ fail = 1 }").is_err());
}

#[test]
fn the_quotient_of_two_errors_has_a_positive_interval() {
    let layout = layout("value = 'v', where = { x = 0 }, over = { x = 1 }", "rule = { below = 1 }");
    let row =
        |trial: usize, x: usize, v: f64| Row::new().with("trial", trial).with("x", x).with("v", v);
    let errors = [1.0, 400.0, 1300.0].into_iter().enumerate();
    let rows: Vec<Row> =
        errors.flat_map(|(trial, v)| [row(trial, 0, v), row(trial, 1, 1.0)]).collect();
    assert!(judged(&layout, &rows).interval.unwrap().low > 0.0);
}

/// Speed-ups that scatter by a tenth round this one.
fn about(speedup: f64) -> Vec<Row> {
    let scatter = [0.9, 0.95, 1.0, 1.05, 1.1].into_iter().enumerate();
    scatter
        .map(|(trial, factor)| {
            race(0, factor * speedup).with("work_ratio", 20.0).with("trial", trial)
        })
        .collect()
}

#[test]
fn an_answer_is_the_span_that_the_interval_allows() {
    let answers = |origin: &str| {
        let layout = layout("value = 'speedup'", &format!("paper = 9\norigin = '{origin}'"));
        [20.0, 7.2, 5.0, 3.0, 1.0].map(|speedup| judged(&layout, &about(speedup)).answer().name())
    };
    assert_eq!(
        answers("paper"),
        ["reproduced", "at least partly", "partly", "at most partly", "not reproduced"]
    );
    assert_eq!(answers("control"), ["yes", "open", "no", "no", "no"]);
    assert_eq!(
        answers("erratum"),
        ["not confirmed", "not confirmed", "confirmed", "confirmed", "confirmed"]
    );
}

#[test]
fn a_time_spans_its_machines_and_no_trials_are_advised_for_it() {
    let layout = layout("value = 'speedup'", "paper = 9");
    let on = |cpu: &str, speedup: f64| {
        let mut collected = Collected::of_trials(about(speedup));
        collected.cpus.insert(cpu.into());
        collected
    };
    let mut collected = on("slow", 3.0);
    let alone = judge(&layout, &layout.claims[0], Some(&collected));
    assert!(
        alone.note.contains("another CPU") && !alone.note.contains("would probably"),
        "{}",
        alone.note
    );
    collected = on("slow", 5.0);
    collected.elsewhere.push(on("fast", 20.0));
    let both = judge(&layout, &layout.claims[0], Some(&collected));
    assert_eq!(
        (both.answer(), both.work_answer()),
        (Answer::AtLeastPartly, Some(Answer::Reproduced))
    );
    assert_eq!((both.outcome.values().unwrap().as_str(), both.cpus.len()), ("5 to 20", 2));
}

#[test]
fn part_of_a_grid_refutes_only_what_is_claimed_of_each_of_its_points() {
    let left_out = Change { left_out: [("x".into(), vec![1.into()])].into(), ..Change::default() };
    let reduced = Change { reduced: vec!["n".into()], ..Change::default() };
    let altered = Change { altered: vec!["n".into()], ..Change::default() };
    for (measure, change, speedup, expected) in [
        ("by = 'x', reduce = 'max'", &left_out, 20.0, Answer::Reproduced),
        ("by = 'x', reduce = 'max'", &left_out, 5.0, Answer::AtLeastPartly),
        ("by = 'x', reduce = 'max'", &left_out, 1.0, Answer::Open),
        ("by = 'x', reduce = 'max', where = { x = 0 }", &left_out, 1.0, Answer::NotReproduced),
        ("by = 'x', reduce = 'min'", &left_out, 1.0, Answer::NotReproduced),
        ("by = 'x'", &left_out, 1.0, Answer::NotReproduced),
        ("statistic = 'mean'", &left_out, 1.0, Answer::Open),
        ("by = 'x'", &reduced, 1.0, Answer::Open),
        ("by = 'x'", &altered, 20.0, Answer::NotComparable),
    ] {
        let layout = layout(&format!("value = 'speedup', {measure}"), "paper = 9");
        let mut collected = Collected::of_trials(about(speedup));
        collected.provenance.change = change.clone();
        assert_eq!(
            judge(&layout, &layout.claims[0], Some(&collected)).answer(),
            expected,
            "{measure}, {change:?}"
        );
    }
}

#[test]
fn a_revised_claim_says_so_and_its_earlier_reading_is_a_control() {
    let revised = "paper = 9\nrevised = { why = 'It says so', was.measure.statistic = 'min' }";
    let layout = layout("value = 'speedup', statistic = 'max'", revised);
    let collected = Collected::of_trials(trials(3, &[race(0, 1.0), race(1, 9.0)]));
    let [now, before] = [0, 1].map(|k| judge(&layout, &layout.claims[k], Some(&collected)));
    assert_eq!([now.answer(), before.answer()], [Answer::Reproduced, Answer::No]);
    assert!(now.note.contains("changed after its numbers were seen. It says so."), "{}", now.note);
}

#[test]
fn work_ratios_are_correlated_with_the_papers_speedups_on_a_log_scale() {
    let rest = "rule = { above = 0 }\n[[paper_values]]\nfrom = 'run'\nvalue = 'speedup'\nkeys = 'x'\nrows = [[0, 1], [1, 2], [2, 4]]";
    let layout = layout("value = 'work_ratio', by = 'x', versus_paper = 'correlation'", rest);
    let measured = |ratios: [f64; 3]| {
        let rows = [0, 1, 2].map(|x| Row::new().with("x", x).with("work_ratio", ratios[x]));
        judged(&layout, &trials(3, &rows)).measured
    };
    assert_eq!([[1.0, 10.0, 100.0], [1.0, 100.0, 10.0]].map(measured), ["it: 1", "it: 0.5"]);
}

//! The five answers that open a report. They are made of this run's judgements, so that no run can contradict them.

use ot_records::text::{counted, range_in_words};

use super::drawn::Report;
use super::page::Inline;
use crate::layout::{Origin, Question, Sentence};
use crate::verdicts::{Judgement, Outcome};

pub(super) struct Reply {
    pub(super) question: &'static str,
    /// Each starts a line.
    pub(super) lines: Vec<Vec<Inline>>,
}

/// A config that reproduces no paper gets only those for which its claims have words.
pub(super) fn replies(report: &Report) -> Vec<Reply> {
    let main: Vec<&Judgement> =
        report.judgements.iter().filter(|judgement| judgement.claim.headline).collect();
    let is_paper = report.layout.is_paper();
    let written = |question: Question, fallback: &str| {
        let text = sentences(report, question).join(" ");
        let text = if text.is_empty() && is_paper { fallback.to_owned() } else { text };
        Vec::from_iter((!text.is_empty()).then(|| vec![Inline::Text(text)]))
    };
    let mut holds: Vec<Vec<Inline>> =
        main.iter().map(|judgement| holds(report, judgement)).collect();
    if holds.is_empty() && is_paper {
        holds.push(vec!["The config marks no main claim.".into()]);
    }
    let sure = (!holds.is_empty()).then(|| vec![Inline::Text(how_sure(report, &main))]);
    let replies = [
        ("Does it hold?", holds),
        ("Why?", written(Question::Why, "This run has decided no claim that would tell.")),
        ("Should I use it?", written(Question::Use, "This run gives no ground for advice.")),
        (
            "What else could I use?",
            written(Question::Instead, "This run has found nothing better."),
        ),
        ("How sure is this?", Vec::from_iter(sure)),
    ];
    let replies = replies.into_iter().map(|(question, lines)| Reply { question, lines });
    replies.filter(|reply| !reply.lines.is_empty()).collect()
}

/// A main claim with its answer, or its two answers.
fn holds(report: &Report, judgement: &Judgement) -> Vec<Inline> {
    let answer = judgement.answer();
    let mut line = vec![format!("“{}”:", judgement.statement).into()];
    let values =
        |outcome: Outcome| outcome.values().map_or(String::new(), |values| format!(" ({values})"));
    match judgement.work.zip(judgement.work_answer()) {
        Some((work, work_answer)) if judgement.outcome.finding.span().is_some() => {
            let mut remark = match judgement.cpus.len() {
                0 | 1 => String::new(),
                count => format!(" on {count} CPUs"),
            };
            if judgement.exceeds_its_range() {
                remark += ", which is more than claimed";
            }
            line.extend([Inline::Answer(work_answer), format!("in work{};", values(work)).into()]);
            line.extend([
                Inline::Answer(answer),
                format!("in time{}{remark}", values(judgement.outcome)).into(),
            ]);
        }
        _ => {
            line.push(Inline::Answer(answer));
            let measured = judgement.outcome.values().filter(|_| answer.is_informative());
            line.extend(measured.map(|values| {
                format!("({}: {values})", judgement.claim.measure.description).into()
            }));
        }
    }
    line.extend(in_reference_run(report, judgement).map(Inline::Text));
    line
}

/// Its times on the reference machines, or else its answer there if this run has none.
fn in_reference_run(report: &Report, judgement: &Judgement) -> Option<String> {
    let mut rows =
        report.reference.iter().filter(|row| row.text("claim") == Some(&judgement.statement));
    if !judgement.answer().is_informative() && judgement.speeds.is_empty() {
        return Some(format!("(reference run: {})", rows.next()?.text("answer")?));
    }
    let times = rows
        .filter(|row| row.text("measure") == Some("time"))
        .filter_map(|row| row.number("value"));
    let range = times
        .map(|time| [time; 2])
        .reduce(|[least, most], [time, _]| [least.min(time), most.max(time)])?;
    Some(format!("(reference run: {})", range_in_words(range)))
}

/// What the claims that this run has decided say under a question.
fn sentences(report: &Report, question: Question) -> Vec<String> {
    let mut sentences = Vec::new();
    for judgement in &report.judgements {
        let Some(holds) = judgement.outcome.finding.span().and_then(|span| span.holds()) else {
            continue;
        };
        let written = judgement.claim.summary.iter().filter(|sentence| sentence.under == question);
        for Sentence { yes, no, .. } in written {
            let Some(text) = (if holds { yes } else { no }) else { continue };
            let work = judgement.work.and_then(Outcome::values).unwrap_or_default();
            let measured = judgement.outcome.values().unwrap_or_default();
            sentences.push(text.replace("{measured}", &measured).replace("{work}", &work));
        }
    }
    sentences
}

fn how_sure(report: &Report, main: &[&Judgement]) -> String {
    let scale = report.manifest.scale_in_words(report.layout);
    let by_trials = main.iter().filter(|judgement| judgement.claim.measure.resample.is_none());
    let trials = by_trials.filter_map(|judgement| judgement.trials).min();
    let trials =
        trials.map_or(String::new(), |trials| format!(", at least {}", counted(trials, "trial")));
    let mut parts = vec![ot_records::text::capitalised(&format!("{scale}{trials}."))];

    let mut cpus: Vec<&str> =
        main.iter().flat_map(|judgement| &judgement.cpus).map(String::as_str).collect();
    cpus.sort_unstable();
    cpus.dedup();
    if !cpus.is_empty() {
        parts.push(format!("Timed on {}; other CPUs can differ.", cpus.join(" and ")));
    }
    let is_disturbed = |judgement: &&Judgement| {
        let collected = report.collected.get(judgement.claim.measure.from.as_str());
        !judgement.cpus.is_empty()
            && collected.is_some_and(|collected| !collected.disturbed.is_empty())
    };
    parts.extend(
        main.iter().any(is_disturbed).then(|| "Other work disturbed some times.".to_owned()),
    );
    let was_asked_for =
        |judgement: &&&Judgement| report.manifest.items.contains(&judgement.claim.item);
    parts.extend(main.iter().filter(was_asked_for).find_map(|judgement| judgement.doubt.clone()));
    parts.extend(sentences(report, Question::Sure));
    let is_revised = |judgement: &&Judgement| {
        judgement.claim.origin == Origin::Paper && judgement.claim.revised.is_some()
    };
    parts.extend(
        main.iter().any(is_revised).then(|| "We revised a main rule afterwards.".to_owned()),
    );
    parts.join(" ")
}

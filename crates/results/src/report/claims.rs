//! The answers as `claims.csv`, as tallies and as parts of a page.

use ot_records::Row;
use ot_records::error::Result;

use super::page::{Block, Content, Inline};
use crate::Table;
use crate::layout::{Layout, Origin};
use crate::verdicts::{Answer, Judgement, Outcome, Verdict};

const COLUMNS: [&str; 13] = [
    "item",
    "claim",
    "paper",
    "measured",
    "verdict",
    "note",
    "origin",
    "low",
    "high",
    "work_verdict",
    "answer",
    "work_answer",
    "main",
];

pub(super) fn table(judgements: &[Judgement]) -> Result<Table> {
    let row = |judgement: &Judgement| {
        let Judgement { claim, interval, .. } = judgement;
        let paper = match claim.source.as_str() {
            "" => judgement.paper.clone(),
            source => format!("{} ({source})", judgement.paper).trim_start().to_owned(),
        };
        let work_verdict = judgement.work.map(|work| work.finding.verdict());
        Row::new()
            .with("item", claim.item.as_str())
            .with("claim", judgement.statement.as_str())
            .with("paper", paper)
            .with("measured", judgement.measured.as_str())
            .with("verdict", judgement.verdict().name())
            .with("note", judgement.note.as_str())
            .with("origin", claim.origin.name())
            .with("low", interval.map(|interval| interval.low))
            .with("high", interval.map(|interval| interval.high))
            .with(
                "work_verdict",
                work_verdict.filter(|&verdict| verdict != Verdict::NotRun).map(Verdict::name),
            )
            .with("answer", judgement.answer().name())
            .with("work_answer", judgement.work_answer().map(Answer::name))
            .with("main", claim.headline)
    };
    Table::with_columns(&COLUMNS, &judgements.iter().map(row).collect::<Vec<_>>())
}

/// Such as `3 reproduced, 1 partly.`
pub(super) fn tally(answers: impl Iterator<Item = Answer> + Clone) -> String {
    let count = |answer: Answer| answers.clone().filter(|&other| other == answer).count();
    let present = Answer::ALL.into_iter().filter(|&answer| count(answer) > 0);
    let words: Vec<String> =
        present.map(|answer| format!("{} {}", count(answer), answer.name())).collect();
    words.join(", ") + "."
}

/// The kinds of claim that a report keeps apart, in its order.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Group {
    Claims,
    Controls,
    Errors,
    Slips,
    EarlierReadings,
}

impl Group {
    fn of(judgement: &Judgement) -> Self {
        match judgement.claim.origin {
            Origin::Paper => Self::Claims,
            Origin::Control if judgement.claim.is_earlier_reading => Self::EarlierReadings,
            Origin::Control => Self::Controls,
            Origin::Erratum if judgement.claim.slip => Self::Slips,
            Origin::Erratum => Self::Errors,
        }
    }
}

/// The claims of one group, the main ones first.
pub(super) struct Section<'j> {
    pub(super) group: Group,
    pub(super) judgements: Vec<&'j Judgement<'j>>,
    is_paper: bool,
}

impl<'j> Section<'j> {
    /// Those that have claims.
    pub(super) fn all(
        layout: &Layout,
        judgements: impl Iterator<Item = &'j Judgement<'j>> + Clone,
    ) -> Vec<Self> {
        let section = |group: Group| {
            let mut members: Vec<_> =
                judgements.clone().filter(|judgement| Group::of(judgement) == group).collect();
            members.sort_by_key(|judgement| !judgement.claim.headline);
            Self { group, judgements: members, is_paper: layout.is_paper() }
        };
        let groups =
            [Group::Claims, Group::Controls, Group::Errors, Group::Slips, Group::EarlierReadings];
        groups.into_iter().map(section).filter(|section| !section.judgements.is_empty()).collect()
    }

    pub(super) fn title(&self) -> &'static str {
        match self.group {
            Group::Claims if self.is_paper => "The paper's claims",
            Group::Claims => "Claims",
            Group::Controls => "Controls",
            Group::Errors => "Errata that change a result",
            Group::Slips => "Slips",
            Group::EarlierReadings => "Earlier readings of revised claims",
        }
    }

    /// A speed claim counts by its time, and then once more by its work.
    pub(super) fn tally(&self) -> String {
        let all = tally(self.judgements.iter().map(|judgement| judgement.answer()));
        let work = self.judgements.iter().filter_map(|judgement| judgement.work_answer());
        if self.group != Group::Claims || !work.clone().any(Answer::is_informative) {
            return all;
        }
        format!("{all} In work, those about speed are: {}", tally(work))
    }

    /// Its part of a report. `shown` are the items that the report has.
    pub(super) fn blocks<'p>(&self, shown: &[String]) -> Vec<Block<'p>> {
        let (anchor, about) = match self.group {
            Group::Claims => ("verdicts", ""),
            Group::Controls if self.is_paper => (
                "the.controls",
                " These are questions that the paper does not ask, so they do not count for or against it.",
            ),
            Group::Controls => ("the.controls", ""),
            Group::Errors => (
                "the.errata",
                " Each is a printed statement that is wrong, which is tried on a counterexample.",
            ),
            Group::Slips => ("the.slips", " These are misprints whose intended form is plain."),
            Group::EarlierReadings => (
                "the.readings",
                " Each says whether the claim holds in full by the rule that it had first.",
            ),
        };
        let (not_run, run): (Vec<&Judgement>, Vec<&Judgement>) =
            self.judgements.iter().partition(|judgement| judgement.answer() == Answer::NotRun);
        let link = Inline::Link("claims.csv".into(), "claims.csv".into());
        let mut blocks = vec![Block::Paragraph(vec![(self.tally() + about).into(), link])];
        let table = |header: [&str; 3],
                     judgements: &[&Judgement],
                     row: &dyn Fn(&Judgement) -> [Content; 3]| {
            Block::prose(
                &header,
                judgements.iter().map(|judgement| row(judgement).into()).collect(),
            )
        };
        if !run.is_empty() {
            let brief = |judgement: &Judgement| {
                [statement(judgement, shown), values(judgement), answers(judgement)]
            };
            blocks.push(table(["Claim", "Measured", "Answer"], &run, &brief));
            let full = |judgement: &Judgement| {
                [&judgement.statement, &judgement.measured, &judgement.note]
                    .map(|text| vec![text.into()])
            };
            let details = table(["Claim", "Measured", "Rule and notes"], &run, &full);
            blocks.push(Block::Folded("Intervals, rules and notes".into(), vec![details]));
        }
        if !not_run.is_empty() {
            let line = |judgement: &&Judgement| {
                format!("{}: {}. {}", judgement.claim.item, judgement.statement, judgement.note)
            };
            let lines = Block::List(not_run.iter().map(line).collect());
            blocks.push(Block::Folded(format!("Not run ({})", not_run.len()), vec![lines]));
        }
        if matches!(self.group, Group::Slips | Group::EarlierReadings) {
            return vec![Block::Folded(
                format!("{} ({})", self.title(), self.judgements.len()),
                blocks,
            )];
        }
        blocks.insert(0, Block::Heading(self.title().into(), anchor.into()));
        blocks
    }
}

/// With what the paper says and where, and a link to its item.
fn statement(judgement: &Judgement, shown: &[String]) -> Content {
    let claim = judgement.claim;
    let text = judgement.statement.clone();
    let mut cell = vec![if claim.headline { Inline::Strong(text) } else { Inline::Text(text) }];
    if shown.contains(&claim.item) {
        cell.push(Inline::Link(claim.item.clone(), format!("#{}", claim.item)));
    }
    let words = if judgement.statement.contains(&judgement.paper) { "" } else { &judgement.paper };
    let repair = claim
        .repaired
        .as_ref()
        .map_or(String::new(), |repair| format!("repaired: {}", repair.claim));
    let parts: Vec<&str> =
        [&claim.source, words, &repair].into_iter().filter(|part| !part.is_empty()).collect();
    cell.extend((!parts.is_empty()).then(|| Inline::Aside(parts.join("; "))));
    cell
}

fn values(judgement: &Judgement) -> Content {
    let Some(values) = judgement.outcome.values() else { return Vec::new() };
    let text = match judgement.work.and_then(Outcome::values) {
        Some(work) => format!("{work} in work; {values} in time"),
        None => values,
    };
    vec![text.into(), Inline::Aside(judgement.claim.measure.description.clone())]
}

/// A speed claim's two stand together. An answer that tells nothing comes with its reason.
fn answers(judgement: &Judgement) -> Content {
    let answer = judgement.answer();
    let mut cell = Vec::new();
    if let Some(work) =
        judgement.work_answer().filter(|_| judgement.outcome.finding.span().is_some())
    {
        cell.extend([Inline::Answer(work), Inline::Aside("in work".into())]);
    }
    cell.push(Inline::Answer(answer));
    if !judgement.cpus.is_empty() && judgement.outcome.finding.span().is_some() {
        cell.push(Inline::Aside(format!("in time, on {}", judgement.cpus.join(" and "))));
    }
    cell.extend(judgement.doubt.clone().filter(|_| !answer.is_informative()).map(Inline::Aside));
    cell
}

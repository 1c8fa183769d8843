//! The verdicts as `claims.csv`, as tallies and as parts of a page.

use super::page::{Block, Cell, Inline};
use crate::error::Result;
use crate::layout::Origin;
use crate::verdicts::{Judgement, Verdict};
use crate::{Row, Table};

const COLUMNS: [&str; 10] = [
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
];

pub(super) fn table(judgements: &[Judgement]) -> Result<Table> {
    let row = |judgement: &Judgement| {
        let Judgement { claim, interval, .. } = judgement;
        let paper = match claim.source.as_str() {
            "" => judgement.paper.clone(),
            source => format!("{} ({source})", judgement.paper).trim_start().to_owned(),
        };
        Row::new()
            .with("item", claim.item.as_str())
            .with("claim", judgement.statement.as_str())
            .with("paper", paper)
            .with("measured", judgement.measured.as_str())
            .with("verdict", judgement.verdict.name())
            .with("note", judgement.note.as_str())
            .with("origin", claim.origin.name())
            .with("low", interval.map(|own| own.low))
            .with("high", interval.map(|own| own.high))
            .with("work_verdict", judgement.work_verdict.map(Verdict::name))
    };
    Table::with_columns(&COLUMNS, &judgements.iter().map(row).collect::<Vec<_>>())
}

/// Such as `3 reproduced, 1 partly.`
pub(super) fn tally(verdicts: impl Iterator<Item = Verdict> + Clone) -> String {
    let count = |verdict: Verdict| verdicts.clone().filter(|&other| other == verdict).count();
    let present = Verdict::ALL.into_iter().filter(|&verdict| count(verdict) > 0);
    let words: Vec<String> = present.map(|own| format!("{} {}", count(own), own.name())).collect();
    words.join(", ") + "."
}

/// The claims of one origin, the main one first.
pub(super) struct Section<'j> {
    pub(super) origin: Origin,
    pub(super) judgements: Vec<&'j Judgement<'j>>,
}

impl<'j> Section<'j> {
    /// Those that have claims, the paper's first.
    pub(super) fn all(judgements: impl Iterator<Item = &'j Judgement<'j>> + Clone) -> Vec<Self> {
        let section = |origin: Origin| {
            let mut own: Vec<_> =
                judgements.clone().filter(|own| own.claim.origin == origin).collect();
            own.sort_by_key(|judgement| !judgement.claim.headline);
            Self { origin, judgements: own }
        };
        Origin::ALL.into_iter().map(section).filter(|own| !own.judgements.is_empty()).collect()
    }

    pub(super) fn title(&self) -> &'static str {
        match self.origin {
            Origin::Paper => "The paper's claims",
            Origin::Erratum => "Errata",
            Origin::Control => "Our controls",
        }
    }

    pub(super) fn tally(&self) -> String {
        let is_mended = |own: &&&Judgement| {
            own.verdict == Verdict::NotReproduced && own.repaired == Some(Verdict::Reproduced)
        };
        let mended = self.judgements.iter().filter(is_mended).count();
        let others = self.judgements.iter().filter(|own| !is_mended(own));
        let rest = tally(others.map(|judgement| judgement.verdict));
        match self.judgements.len() - mended {
            _ if mended == 0 => rest,
            0 => format!("{mended} shown to fail as printed, and to hold once repaired."),
            _ => format!("{mended} shown to fail as printed, and to hold once repaired; {rest}"),
        }
    }

    /// Its part of a report's opening. `shown` are the items that the report has.
    pub(super) fn overview<'p>(&self, shown: &[String]) -> Vec<Block<'p>> {
        let (anchor, about) = match self.origin {
            Origin::Paper => ("verdicts", ""),
            Origin::Erratum => (
                "the.errata",
                " Each is a printed statement, tried on a counterexample. They are not counted among the paper's claims.",
            ),
            Origin::Control => (
                "the.controls",
                " These are questions that the paper does not ask, so they do not count for or against it.",
            ),
        };
        let row = |judgement: &&Judgement| {
            let id = &judgement.claim.item;
            let item = if shown.contains(id) {
                Inline::Link(id.clone(), format!("#{id}"))
            } else {
                id.into()
            };
            let main = judgement.claim.headline.then(|| Inline::Aside("main claim".into()));
            let place = std::iter::once(item).chain(main).collect();
            [vec![place], cells(judgement, !judgement.verdict.is_decided())].concat()
        };
        let link = Inline::Link("claims.csv".into(), "claims.csv".into());
        vec![
            Block::Heading(self.title().into(), anchor.into()),
            Block::Paragraph(vec![(self.tally() + about).into(), link]),
            Block::prose(
                &["Item", "Claim", "Paper", "Measured", "Verdict"],
                self.judgements.iter().map(row).collect(),
            ),
        ]
    }

    /// The same with every note, for below an item.
    pub(super) fn details<'p>(&self) -> Block<'p> {
        let name = match self.origin {
            Origin::Paper => "The paper's claim",
            Origin::Erratum => "Erratum",
            Origin::Control => "Our control",
        };
        let rows = self.judgements.iter().map(|judgement| cells(judgement, true)).collect();
        Block::prose(&[name, "Paper", "Measured", "Verdict"], rows)
    }
}

fn cells(judgement: &Judgement, with_note: bool) -> Vec<Cell> {
    let note = with_note.then(|| Inline::Aside(judgement.note.clone()));
    let work =
        judgement.work_verdict.filter(|&work| work.is_decided() || work != judgement.verdict);
    let work = work.map(|work| Inline::Aside(format!("in work: {}", work.name())));
    vec![
        std::iter::once(judgement.statement.clone().into()).chain(note).collect(),
        vec![judgement.paper.clone().into(), Inline::Aside(judgement.claim.source.clone())],
        vec![judgement.measured.clone().into()],
        std::iter::once(Inline::Verdict(judgement.verdict)).chain(work).collect(),
    ]
}

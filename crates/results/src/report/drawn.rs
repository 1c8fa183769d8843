//! A config's results, ready to be shown.

use std::collections::{BTreeMap, BTreeSet};

use ot_records::Row;
use ot_records::error::Result;
use ot_records::text::counted;
use ot_records::variants::Variant;

use super::grid::{Form, Grid};
use crate::Facet;
use crate::collected::{Absent, Collected, Reason};
use crate::layout::{Item, Layout, TableSpec};
use crate::misses::MARK;
use crate::plot::Picture;
use crate::store::{Manifest, fetch_command};
use crate::summary::{facets, table_rows};
use crate::theme::Theme;
use crate::verdicts::Judgement;

/// Longer tables are whole only in their CSV.
pub(super) const MAX_ROWS: usize = 400;

/// A sentence that goes with a figure or a table.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Note {
    /// It says that the item is not the paper's, or not all that it seems.
    Warning(String),
    Remark(String),
}

impl Note {
    pub(super) fn text(&self) -> &str {
        match self {
            Self::Warning(text) | Self::Remark(text) => text,
        }
    }
}

/// What became of one figure or table.
pub(super) struct Drawn<'r> {
    pub(super) id: &'r str,
    pub(super) item: &'r Item,
    pub(super) facets: Vec<Facet<'r>>,
    /// The rows of each of its tables.
    pub(super) tables: Vec<Vec<Row>>,
    /// The rows of its experiments.
    pub(super) raw: Vec<Row>,
    pub(super) picture: Option<Result<Picture>>,
    pub(super) absent: Vec<&'r Absent>,
    /// The experiments that it is drawn from.
    sources: Vec<&'r Collected>,
    /// For each method, its runs that ended without the required accuracy.
    misses: BTreeMap<&'r str, usize>,
    /// For each contender, those of the shown columns that it has filled itself.
    self_reported: BTreeMap<&'r str, BTreeSet<&'r str>>,
    /// Why some of its measures have no value.
    measure_failures: BTreeSet<&'r str>,
}

impl<'r> Drawn<'r> {
    /// Its numbers, without the picture.
    pub(super) fn new(
        layout: &'r Layout,
        id: &'r str,
        item: &'r Item,
        collected: &'r BTreeMap<&str, Collected>,
    ) -> Result<Self> {
        let mut drawn = Self {
            id,
            item,
            facets: Vec::new(),
            tables: Vec::new(),
            raw: Vec::new(),
            picture: None,
            absent: Vec::new(),
            sources: Vec::new(),
            misses: BTreeMap::new(),
            self_reported: BTreeMap::new(),
            measure_failures: BTreeSet::new(),
        };
        for panel in &item.panels {
            drawn.facets.extend(facets(layout, id, item, panel, &collected[panel.from.as_str()])?);
        }
        for spec in &item.tables {
            drawn.tables.push(table_rows(layout, spec, &collected[spec.from.as_str()].table)?);
        }
        for (name, experiment) in collected {
            let filters: Vec<_> =
                item.sources().filter(|(from, _)| from == name).map(|(_, filter)| filter).collect();
            let is_wanted = |absent: &&Absent| {
                filters.iter().any(|filter| filter.may_accept(&absent.parameters))
            };
            drawn.absent.extend(experiment.absent.iter().filter(is_wanted));
            let shown = item.values_from(name);
            for (row, _) in experiment.finished() {
                if filters.iter().any(|filter| filter.accepts(row)) {
                    drawn.take_note_of(row, name, &shown);
                }
            }
            if !filters.is_empty() {
                let rows = experiment.runs().flat_map(|run| &run.raw);
                drawn.raw.extend(rows.map(|row| Row::new().with("experiment", *name).and(row)));
                drawn.sources.push(experiment);
            }
        }
        Ok(drawn)
    }

    /// `shown` are the columns that it shows of the row's experiment.
    fn take_note_of(&mut self, row: &'r Row, experiment: &'r str, shown: &[&String]) {
        let method = row.text("method").or(row.text("case")).unwrap_or(experiment);
        // A method that failed or was skipped is among the absent.
        if row.has_missed() && row.text("message").is_none() {
            *self.misses.entry(method).or_default() += 1;
        }
        let is_shown = |own: &&str| {
            shown
                .iter()
                .any(|column| column == own || (*own == "work" && column.starts_with("work_ratio")))
        };
        for column in row.self_reported().filter(is_shown) {
            self.self_reported.entry(Variant::of(method).solver).or_default().insert(column);
        }
        self.measure_failures.extend(row.text("measure_failure"));
    }

    pub(super) fn rows(&self) -> Vec<Row> {
        let titled = self.tables.iter().zip(&self.item.tables).flat_map(|(rows, spec)| {
            let title = Row::new()
                .with("table", Some(spec.title.as_str()).filter(|title| !title.is_empty()));
            rows.iter().map(move |row| title.clone().and(row))
        });
        self.facets.iter().flat_map(|facet| facet.rows.iter().cloned()).chain(titled).collect()
    }

    /// Its tables that have rows, each with its title.
    pub(super) fn grids(&self, theme: &Theme) -> Vec<(&'r str, Grid)> {
        let filled = self.item.tables.iter().zip(&self.tables).filter(|(_, rows)| !rows.is_empty());
        let grid = |(spec, rows): (&'r TableSpec, &Vec<Row>)| {
            let form = Form {
                keys: &spec.rows,
                values: &spec.values,
                spec: Some(spec),
                shows_intervals: self.item.shows_intervals(),
            };
            (spec.title.as_str(), Grid::new(theme, &form, &rows[..rows.len().min(MAX_ROWS)]))
        };
        filled.map(grid).filter(|(_, grid)| !grid.columns.is_empty()).collect()
    }

    /// What must stand wherever it is shown: its stand-ins and departures, and what is cut off.
    pub(super) fn notes(&self, layout: &Layout) -> Vec<Note> {
        let rows = self.rows();
        let stand_ins = rows.iter().filter_map(|row| row.text("stand_in"));
        let mut notes: BTreeSet<Note> =
            stand_ins.map(|label| Note::Warning(format!("Stand-in: {label}."))).collect();
        for source in &self.sources {
            let run = &source.provenance;
            if !run.change.altered.is_empty() {
                notes.insert(Note::Warning(format!(
                    "Not the paper's settings: {}.",
                    run.change.altered.join(", ")
                )));
            } else if run.reduction.is_some() {
                notes.insert(Note::Remark(format!(
                    "Differs from {}, as the report lists.",
                    layout.full_form()
                )));
            }
            if !source.elsewhere.is_empty() {
                notes.insert(Note::Remark(format!(
                    "Timed on {}; the claims have the other CPUs too.",
                    run.machine.cpu
                )));
            }
        }
        for (from, _) in self.item.sources() {
            let departures = layout.departures_of(from);
            notes.extend(departures.departure_sentences().map(Note::Warning));
            notes.extend(departures.choice_sentences().map(Note::Remark));
        }
        if let Some(misses) = self.misses(&layout.theme) {
            let mark = if self.item.panels.is_empty() { MARK } else { "A cross" };
            notes.insert(Note::Warning(format!(
                "{mark} marks runs that missed the required accuracy, and so have no speed-up: {misses}."
            )));
        }
        for (solver, columns) in &self.self_reported {
            let columns = Vec::from_iter(columns.iter().copied()).join(" and ");
            let solver = layout.theme.label(solver);
            notes.insert(Note::Warning(format!(
                "Reported by {solver} itself, and not measured: {columns}."
            )));
        }
        for cause in &self.measure_failures {
            notes.insert(Note::Warning(format!("Some plans have no value for {cause}.")));
        }
        for count in self.tables.iter().map(Vec::len).filter(|&count| count > MAX_ROWS) {
            notes.insert(Note::Warning(format!(
                "Only {MAX_ROWS} of {count} rows are shown; the CSV has all."
            )));
        }
        notes.into_iter().collect()
    }

    /// Such as `Sinkhorn (3 runs)`, for the methods that missed their accuracy.
    pub(super) fn misses(&self, theme: &Theme) -> Option<String> {
        let words = |(method, &count): (&&str, &usize)| {
            format!("{} ({})", theme.word(method), counted(count, "run"))
        };
        let methods: Vec<String> = self.misses.iter().map(words).collect();
        (!methods.is_empty()).then(|| methods.join(", "))
    }

    /// What it lacks, in a sentence for each cause.
    pub(super) fn gaps(&self) -> Vec<String> {
        let sentence = |(cause, count)| format!("{} {cause}", counted(count, "cell"));
        let causes = self.causes(&fetch_command(self.lacking_sets()));
        causes.into_iter().map(sentence).chain(self.undrawn()).collect()
    }

    /// How many cells each cause leaves without a result. `fetch` gets the data that they lack.
    pub(super) fn causes(&self, fetch: &str) -> BTreeMap<String, usize> {
        let mut causes = BTreeMap::<String, usize>::new();
        for absent in &self.absent {
            let cause = match &absent.reason {
                Reason::Failed(message) => format!("failed: {message}"),
                Reason::MethodFailed(message) => format!("had a method that failed, {message}"),
                Reason::MethodSkipped(message) => {
                    format!("had a method that was skipped, {message}")
                }
                Reason::NoData(..) => format!("skipped for lack of data; get it with: {fetch}"),
                Reason::NotRun => "not run yet".to_owned(),
            };
            // A method that diverges names another entry of its plan in each cell.
            let known =
                causes.keys().find(|known| up_to_index(known) == up_to_index(&cause)).cloned();
            *causes.entry(known.unwrap_or(cause)).or_default() += 1;
        }
        causes
    }

    pub(super) fn undrawn(&self) -> Option<String> {
        let error = self.picture.as_ref()?.as_ref().err()?;
        Some(format!("its picture could not be drawn: {error}"))
    }

    fn lacking_sets(&self) -> BTreeSet<&str> {
        let mut sets = BTreeSet::new();
        for absent in &self.absent {
            if let Reason::NoData(lacking, _) = &absent.reason {
                sets.extend(lacking.iter().map(String::as_str));
            }
        }
        sets
    }
}

fn up_to_index(cause: &str) -> &str {
    cause.split(" at index ").next().unwrap_or(cause)
}

pub(super) struct Report<'r> {
    pub(super) layout: &'r Layout,
    pub(super) manifest: &'r Manifest,
    pub(super) collected: &'r BTreeMap<&'r str, Collected>,
    pub(super) drawn: Vec<Drawn<'r>>,
    pub(super) judgements: Vec<Judgement<'r>>,
    /// The picture of its speed claims.
    pub(super) speeds: Option<Picture>,
    /// The rows of the reference run's `index.speed.csv`.
    pub(super) reference: &'r [Row],
}

impl Report<'_> {
    /// What may have spoilt its times.
    pub(super) fn timing_warnings(&self) -> Vec<String> {
        let mut warnings = Vec::new();
        let mixed = self.collected.values().filter(|collected| collected.cpus.len() > 1);
        let cpus: BTreeSet<&str> =
            mixed.flat_map(|collected| &collected.cpus).map(String::as_str).collect();
        if !cpus.is_empty() {
            warnings.push(format!(
                "Cells were timed on different CPUs ({}). Each ratio comes from one of them, but the seconds pool them; the raw tables name each row's CPU.",
                Vec::from_iter(cpus).join("; ")
            ));
        }
        let disturbed =
            self.collected.iter().filter(|(_, collected)| !collected.disturbed.is_empty());
        let disturbed: Vec<String> = disturbed
            .map(|(name, collected)| {
                format!("{} of {name}", counted(collected.disturbed.len(), "cell"))
            })
            .collect();
        if !disturbed.is_empty() {
            warnings.push(format!(
                "Other work disturbed the times of {}, also when they were taken again. Run with --fresh on a quiet machine.",
                disturbed.join(", ")
            ));
        }
        warnings
    }

    /// The command that gets all the data that it lacks.
    pub(super) fn fetch_command(&self) -> String {
        fetch_command(self.drawn.iter().flat_map(Drawn::lacking_sets).collect::<BTreeSet<_>>())
    }
}

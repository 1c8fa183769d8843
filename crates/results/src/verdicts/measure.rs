//! From rows to the values that a claim's rule is about, for the trials as run or as resampled.

use std::collections::HashMap;

use ot_records::Row;
use ot_records::statistics::{correlation, rank_correlation};
use serde_json::Value;

use super::selection::{Coverage, Entry, Group, Source, groups, select};
use crate::columns::{is_clocked, speedup_column, work_column};
use crate::filter::{Condition, Filter};
use crate::intervals::Domain;
use crate::layout::{Comparison, Layout, Measure};

/// The marginal error of a plan without any mass.
const EMPTY_PLAN: f64 = 2.0;

pub(super) fn is_worse_than_empty(row: &Row) -> bool {
    row.number("marginal_error").is_some_and(|error| error > EMPTY_PLAN)
}

/// How a measure's speed-ups are read.
#[derive(Clone, Copy, Default)]
pub(super) struct Options {
    /// The work ratios take their place.
    pub(super) work: bool,
}

struct Observation {
    /// The trial, or whatever else is resampled.
    unit: usize,
    value: f64,
}

/// One statistic, with what it is compared with.
struct Term {
    /// Its place along a trend.
    position: f64,
    observed: Vec<Observation>,
    counterpart: Option<Vec<Observation>>,
    paper: Option<f64>,
}

/// What gives one value.
pub(super) struct Part<'r> {
    pub(super) key: Row,
    pub(super) rows: Vec<&'r Row>,
    terms: Vec<Term>,
}

pub(super) struct Measured<'r> {
    measure: &'r Measure,
    options: Options,
    pub(super) parts: Vec<Part<'r>>,
    /// The keys of the groups that lack a value in some trial.
    pub(super) gaps: Vec<Row>,
    /// The runs that count with a speed-up of 0.
    pub(super) misses: usize,
    units: HashMap<&'r Value, usize>,
}

/// What the groups of one column share.
struct Column<'c, 'r> {
    layout: &'c Layout,
    /// As the measure names it, and as it is read.
    named: &'c str,
    coverage: Coverage<'c>,
    /// The rows that `minus` or `over` select.
    others: &'c [Source<'r>],
}

impl<'r> Measured<'r> {
    pub(super) fn new(
        layout: &Layout,
        measure: &'r Measure,
        filter: &Filter,
        all: &[Source<'r>],
        options: Options,
    ) -> Self {
        let mut measured = Self {
            measure,
            options,
            parts: Vec::new(),
            gaps: Vec::new(),
            misses: 0,
            units: HashMap::new(),
        };
        let selected = select(all, filter);
        let others = measure.counterpart().map_or(Vec::new(), |changes| select(all, changes));
        for named in &measure.value {
            let read = if options.work { work_column(named) } else { named.clone() };
            let coverage = Coverage::new(&read, all);
            let column = Column { layout, named, coverage, others: &others };
            for group in groups(&selected, &measure.by) {
                measured.add(&column, filter, group);
            }
        }
        measured
    }

    fn add(&mut self, column: &Column<'_, 'r>, filter: &Filter, group: Group<'r>) {
        let mut terms = Vec::new();
        for step in groups(&group.sources, self.measure.trend.as_slice()) {
            let key = group.key.clone().and(&step.key);
            terms.extend(self.term(column, filter, &key, &step.sources));
        }
        if terms.is_empty() {
            return;
        }
        let rows = group.sources.iter().map(|source| source.row).collect();
        let part = Part { key: group.key, rows, terms };
        if self.value(&part, &|_| 1).is_some_and(f64::is_finite) {
            self.parts.push(part);
        } else {
            self.gaps.push(part.key);
        }
    }

    /// `None` if the rows have no value, or none is asked of them.
    fn term(
        &mut self,
        column: &Column<'_, 'r>,
        filter: &Filter,
        key: &Row,
        sources: &[Source<'r>],
    ) -> Option<Term> {
        let measure = self.measure;
        let holds = |name: &str, condition: &Condition| {
            sources.iter().all(|source| condition.accepts(source.row.get(name)))
        };
        let paper_value = |name: &str| column.layout.paper_value(&measure.from, name, holds);
        // A paper that gives only times has its speed-ups set beside our work ratios too.
        let paper =
            paper_value(column.named).or_else(|| paper_value(&speedup_column(column.named)));
        let paper = paper.and_then(Value::as_f64);
        let is_asked =
            measure.where_paper.is_none_or(|bounds| paper.is_some_and(|x| bounds.hold(x)));
        if !is_asked || (measure.versus_paper.is_some() && paper.is_none()) {
            return None;
        }
        let of_group = self.observe(column, key, sources);
        if of_group.is_empty() {
            return None;
        }
        let mut counterpart = None;
        if let Some(changes) = measure.counterpart() {
            let conditions = counterpart_conditions(filter, key, changes, column.others);
            let observed = self.observe(column, key, &select(column.others, &conditions));
            if observed.is_empty() {
                self.gaps.push(key.clone());
                return None;
            }
            counterpart = Some(observed);
        }
        let position = measure.trend.as_ref().and_then(|name| key.number(name));
        Some(Term {
            position: position.unwrap_or_default(),
            observed: of_group,
            counterpart,
            paper,
        })
    }

    fn observe(&mut self, column: &Column, key: &Row, sources: &[Source<'r>]) -> Vec<Observation> {
        let mut observations = Vec::new();
        for (source, entry) in sources.iter().zip(column.coverage.entries(sources)) {
            let errors = source.row.number("marginal_error").zip(self.measure.max_marginal_error);
            let is_unusable = errors.is_some_and(|(error, most)| error > most);
            let value = match entry {
                Entry::Value(value) if !is_unusable => value,
                Entry::Value(_) | Entry::Miss => {
                    self.misses += 1;
                    0.0
                }
                Entry::Gap => {
                    self.gaps.push(key.clone());
                    continue;
                }
                Entry::Unrelated => continue,
            };
            let next = self.units.len();
            let unit = *self.units.entry(source.row.get(self.measure.unit())).or_insert(next);
            observations.push(Observation { unit, value });
        }
        observations
    }

    /// Whether a clock decides its values.
    pub(super) fn is_timed(&self) -> bool {
        !self.options.work && self.measure.value.iter().any(|column| is_clocked(column))
    }

    /// The number of trials, or of whatever else is resampled.
    pub(super) fn units(&self) -> usize {
        self.units.len()
    }

    /// Each part's value if each unit counts `times` over. One that has no unit left keeps its value.
    pub(super) fn values(&self, times: &dyn Fn(usize) -> usize) -> Vec<f64> {
        let value = |part| self.value(part, times).filter(|value| !value.is_nan());
        let or_as_run = |part| value(part).or_else(|| self.value(part, &|_| 1));
        let values: Vec<f64> = self.parts.iter().filter_map(or_as_run).collect();
        if self.measure.versus_paper != Some(Comparison::Correlation) {
            return values;
        }
        let logarithms = |values: Vec<f64>| values.into_iter().map(f64::ln).collect::<Vec<_>>();
        vec![correlation(&logarithms(values), &logarithms(self.paper_values())).unwrap_or(0.0)]
    }

    /// The range in which its values lie.
    pub(super) fn domain(&self) -> Domain {
        let measure = self.measure;
        let terms = self.parts.iter().flat_map(|part| &part.terms);
        let observations =
            terms.flat_map(|term| term.observed.iter().chain(term.counterpart.iter().flatten()));
        let mut values = observations.map(|observation| observation.value);
        if measure.trend.is_some() || measure.versus_paper == Some(Comparison::Correlation) {
            return Domain::Correlation;
        }
        if measure.minus.is_some() || measure.versus_paper == Some(Comparison::Difference) {
            return Domain::Any;
        }
        if measure.over.is_some() || measure.versus_paper == Some(Comparison::Ratio) {
            return if values.all(|value| value >= 0.0) { Domain::Ratio } else { Domain::Any };
        }
        let domains: Vec<Domain> =
            measure.value.iter().map(|column| Domain::of_column(column, values.clone())).collect();
        domains
            .into_iter()
            .reduce(|p, q| if p == q { p } else { Domain::Any })
            .unwrap_or(Domain::Any)
    }

    /// The paper's number for each part.
    pub(super) fn paper_values(&self) -> Vec<f64> {
        self.parts.iter().filter_map(|part| part.terms[0].paper).collect()
    }

    fn value(&self, part: &Part, times: &dyn Fn(usize) -> usize) -> Option<f64> {
        let measure = self.measure;
        let statistic = |observations: &[Observation]| {
            let repeat = |observation: &Observation| {
                std::iter::repeat_n(observation.value, times(observation.unit))
            };
            measure.statistic.of(&observations.iter().flat_map(repeat).collect::<Vec<_>>())
        };
        let point = |term: &Term| {
            let mut value = statistic(&term.observed)?;
            if let Some(counterpart) = &term.counterpart {
                let other = statistic(counterpart)?;
                value = if measure.minus.is_some() { value - other } else { value / other };
            }
            match measure.versus_paper.zip(term.paper) {
                Some((Comparison::Ratio, paper)) => value /= paper,
                Some((Comparison::Difference, paper)) => value -= paper,
                Some((Comparison::Correlation, _)) | None => {}
            }
            Some((term.position, value))
        };
        let points: Vec<(f64, f64)> = part.terms.iter().map(point).collect::<Option<_>>()?;
        if measure.trend.is_some() { rank_correlation(&points) } else { Some(points[0].1) }
    }
}

/// A counterpart shares a group's conditions and key, but for the columns that its own rows lack.
fn counterpart_conditions(filter: &Filter, key: &Row, changes: &Filter, rows: &[Source]) -> Filter {
    let mut conditions = filter.overridden(&Filter::equal_to(key)).overridden(changes);
    conditions.0.retain(|column, _| rows.iter().any(|source| !source.row.get(column).is_null()));
    conditions
}

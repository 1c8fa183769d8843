//! One side of a problem: its points or cost, and the labels and weights that go with them.

use ndarray::Array1;

use super::known::{Known, Named};
use super::notes::{Notes, listed};
use super::source::Source;
use super::{FileSpec, Loaded, labels, names};
use crate::{Error, Result, Samples};

/// The files of one side.
#[derive(Clone, Copy)]
pub struct Side<'a> {
    /// The points, or a cost with a row for each.
    pub points: &'a FileSpec,
    /// Their labels.
    pub labels: Option<&'a FileSpec>,
    /// Their weights. These are not read with the points, but tell how many there are.
    pub weights: Option<&'a FileSpec>,
}

/// Reads `expected` weights, in the order of `names` if they have those names too.
///
/// # Errors
/// As [`super::read_vector`].
pub fn read_weights(
    spec: &FileSpec,
    expected: usize,
    names: &[String],
) -> Result<Loaded<Array1<f64>>> {
    let mut notes = Notes::default();
    notes.say(format!("{expected} numbers"));
    let read = Source::open(spec)?
        .vector(spec, expected, &mut notes)
        .map_err(Error::format(&spec.path))?;
    let weights = names::arrange(read.values, &read.names, names, spec, &mut notes);
    Ok(Loaded::new(weights.into(), &spec.path, notes))
}

/// Warns if the `values` of a cost's row or column names go by a place that means nothing.
pub(super) fn doubt_order(values: [Vec<&FileSpec>; 2], names: [&[String]; 2], notes: &mut Notes) {
    for (side, what) in ["rows", "columns"].into_iter().enumerate() {
        for spec in values[side]
            .iter()
            .filter(|spec| notes.has_accidental_order[side] && spec.by_name.is_none())
            .collect::<Vec<_>>()
        {
            let read = Source::open(spec).ok().and_then(|source| {
                source.labels(spec, names[side].len(), &mut Notes::default()).ok()
            });
            if read.is_some_and(|read| names::are_positions(&read.names)) {
                notes.warn(format!(
                    "its {what} are in the order in which they first appear ({}), and {} has no names, so it is matched by that position; name its lines, or add :match=position to its name",
                    listed(names[side]),
                    spec.path.display()
                ));
            }
        }
    }
}

/// As [`read_weights`], for labels.
pub(super) fn read_labels(
    spec: &FileSpec,
    expected: usize,
    names: &[String],
) -> Result<Loaded<Vec<String>>> {
    let mut notes = Notes::default();
    let Named { values, names: found } = Source::open(spec)?
        .labels(spec, expected, &mut notes)
        .map_err(Error::format(&spec.path))?;
    let words = names::arrange(values, &found, names, spec, &mut notes);
    let remarks = std::mem::take(&mut notes.remarks);
    let labels = labels::settle(&words, &mut notes);
    notes.remarks.extend(remarks);
    Ok(Loaded::new(labels, &spec.path, notes))
}

/// A side whose points are being read.
pub(super) struct Reader<'a> {
    pub(super) side: Side<'a>,
    pub(super) source: Source,
    /// The user's options, and those that the other files have settled.
    pub(super) spec: FileSpec,
    pub(super) known: Known,
    pub(super) samples: Samples,
    pub(super) notes: Notes,
}

impl<'a> Reader<'a> {
    /// A column of the points' own file that the labels or one of `others` name is not a feature.
    pub(super) fn open(side: Side<'a>, others: &[&FileSpec]) -> Result<Self> {
        let points = side.points;
        let own_labels = side.labels.filter(|labels| labels.is_same_file(points));
        if own_labels.is_some_and(|labels| !labels.is_read_as(points)) {
            return Err(Error::format(&points.path)(
                "it holds the points too, so header, index, decimal and encoding go after its name there".into(),
            ));
        }
        let own_others = others.iter().filter(|spec| spec.is_same_file(points));
        let source = Source::open(points)?;
        let is_table = matches!(source, Source::Table(_));
        let known = Known {
            label_column: own_labels.filter(|_| is_table).and_then(|labels| labels.name.clone()),
            reserved: own_others
                .copied()
                .chain(own_labels.filter(|_| !is_table))
                .filter_map(|spec| spec.name.clone())
                .collect(),
            ..Known::default()
        };
        let samples = Samples::of(Default::default());
        Ok(Self { side, source, spec: points.clone(), known, samples, notes: Notes::default() })
    }

    pub(super) fn read(&mut self) -> Result<()> {
        self.notes = Notes::default();
        let read = self.source.points(&self.spec, &self.known, &mut self.notes);
        self.samples = read.map_err(Error::format(&self.spec.path))?;
        Ok(())
    }

    /// Takes a rival reading if only it `fits`. If only the first one fits and that is `proof`, the doubt is over.
    pub(super) fn settle(&mut self, fits: impl Fn(&Samples) -> bool, proof: bool) {
        let rivals: Vec<_> =
            self.notes.warnings.iter().filter_map(|warning| warning.rival).collect();
        for rival in rivals {
            let (spec, mut notes) = (rival.spec(&self.spec), Notes::default());
            let Ok(other) = self.source.points(&spec, &self.known, &mut notes) else { continue };
            match (fits(&self.samples), fits(&other)) {
                (false, true) => {
                    notes.say("only this reading fits the other files");
                    (self.spec, self.samples, self.notes) = (spec, other, notes);
                }
                (true, false) if proof => {
                    self.notes.warnings.retain(|warning| warning.rival != Some(rival))
                }
                _ => {}
            }
        }
    }

    /// Settles doubts by the lengths of the labels and weights that lie in other files.
    pub(super) fn settle_by_lengths(&mut self, column_weights: Option<&FileSpec>) {
        let Side { points, labels, weights } = self.side;
        let [labels, weights, column_weights] = [labels, weights, column_weights]
            .map(|spec| spec.filter(|spec| !spec.is_same_file(points)));
        let fits = |samples: &Samples| {
            let (rows, columns) = samples.points.dim();
            labels.is_none_or(|spec| read_labels(spec, rows, &[]).is_ok())
                && weights.is_none_or(|spec| read_weights(spec, rows, &[]).is_ok())
                && column_weights.is_none_or(|spec| read_weights(spec, columns, &[]).is_ok())
        };
        self.settle(fits, true);
    }

    /// Adds the labels.
    pub(super) fn finish(self) -> Result<Loaded<Samples>> {
        let Self { side, source, spec, known, mut samples, mut notes } = self;
        let open_width = matches!(source, Source::Libsvm(_)) && !spec.transpose;
        drop(source);
        let (rows, columns) = samples.points.dim();
        notes.remarks.insert(0, format!("{rows}×{columns}"));
        let apart = side.labels.filter(|_| known.label_column.is_none());
        if apart.is_none() && !samples.labels.is_empty() {
            let labels = Named::from(labels::settle(&samples.labels, &mut notes));
            samples.labels =
                labels.of_length(rows, "labels").map_err(Error::format(&spec.path))?.values;
        }
        let mut loaded = Loaded { open_width, ..Loaded::new(samples, &spec.path, notes) };
        if let Some(spec) = apart {
            let labels = read_labels(spec, rows, &loaded.value.point_names)?;
            loaded.description = format!("{}; {}", loaded.description, labels.description);
            loaded.warnings.extend(labels.warnings);
            loaded.value.labels = labels.value;
        }
        Ok(loaded)
    }
}

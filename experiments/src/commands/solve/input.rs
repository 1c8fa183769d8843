//! Reading the files of `solve`, and saying what was read.

use ndarray::{Array1, Array2, s};
use ot_datasets::Samples;
use ot_datasets::files::{FileSpec, Loaded, read_matrix, read_samples, read_vector};
use ot_results::{note, refuse};

use super::Arguments;
use crate::failure::{Failure, Result};

#[derive(Default)]
pub(super) struct Input {
    pub(super) shape: (usize, usize),
    /// Empty if there are clouds.
    pub(super) cost: Array2<f64>,
    pub(super) clouds: Option<[Samples; 2]>,
    pub(super) a: Option<Array1<f64>>,
    pub(super) b: Option<Array1<f64>>,
    pub(super) labels: Vec<String>,
    pub(super) kernels: [Option<Array2<f64>>; 2],
    /// The solvers' words for each file, and its name.
    files: Vec<(&'static str, String)>,
}

fn announce<T>(file: &FileSpec, loaded: ot_datasets::Result<Loaded<T>>) -> Result<Loaded<T>> {
    Ok(loaded.inspect(|loaded| note!("read {}: {}", file.path.display(), loaded.description))?)
}

impl Input {
    pub(super) fn read(arguments: &Arguments) -> Result<Self> {
        let mut input = Self {
            files: arguments
                .inputs()
                .into_iter()
                .map(|(words, file)| (words, file.path.display().to_string()))
                .collect(),
            ..Self::default()
        };
        let weights: Vec<&FileSpec> = arguments.a.iter().chain(&arguments.b).collect();
        let samples = |file: &FileSpec, labels: Option<&FileSpec>| {
            announce(file, read_samples(file, labels, &weights))
        };
        if let Some(file) = &arguments.cost {
            let Samples { points, labels, .. } = samples(file, arguments.labels.as_ref())?.value;
            (input.shape, input.cost, input.labels) = (points.dim(), points, labels);
        } else if let Some((source, target)) =
            arguments.source.as_ref().zip(arguments.target.as_ref())
        {
            let mut clouds = [
                samples(source, arguments.labels.as_ref())?,
                samples(target, arguments.target_labels.as_ref())?,
            ];
            let width = clouds[0].value.points.ncols().max(clouds[1].value.points.ncols());
            for cloud in clouds
                .iter_mut()
                .filter(|cloud| cloud.open_width && cloud.value.points.ncols() < width)
            {
                let narrow = std::mem::take(&mut cloud.value.points);
                cloud.value.points = Array2::zeros((narrow.nrows(), width));
                cloud.value.points.slice_mut(s![.., ..narrow.ncols()]).assign(&narrow);
            }
            let [(n, own), (m, other)] = clouds.each_ref().map(|cloud| cloud.value.points.dim());
            if own != other {
                refuse!(
                    "{} is {n}×{own} but {} is {m}×{other}; both need a point in each row and the same columns. Name a column of labels with --labels or \
                     --target-labels FILE:COLUMN, or add :transpose=yes to a file's name",
                    source.path.display(),
                    target.path.display()
                );
            }
            clouds[0].value.require_same_order(&clouds[1].value).map_err(|error| {
                Failure::Input(format!(
                    "{} and {}: {error}",
                    source.path.display(),
                    target.path.display()
                ))
            })?;
            (input.shape, input.labels) = ((n, m), clouds[0].value.labels.clone());
            input.clouds = Some(clouds.map(|cloud| cloud.value));
        }
        let vector = |file: &Option<FileSpec>, len| {
            file.as_ref()
                .map(|file| Ok::<_, Failure>(announce(file, read_vector(file, len))?.value))
                .transpose()
        };
        (input.a, input.b) =
            (vector(&arguments.a, input.shape.0)?, vector(&arguments.b, input.shape.1)?);
        for (kernel, file) in
            input.kernels.iter_mut().zip([&arguments.row_kernel, &arguments.col_kernel])
        {
            *kernel = file
                .as_ref()
                .map(|file| announce(file, read_matrix(file)))
                .transpose()?
                .map(|loaded| loaded.value);
        }
        if input.labels.is_empty() && arguments.predictions.is_some() {
            refuse!("--predictions needs the source's --labels");
        }
        Ok(input)
    }

    /// Adds the names of the files that a solver's message speaks of.
    pub(super) fn locate(&self, failure: Failure) -> Failure {
        let message = failure.to_string();
        let concerns = |words: &str| {
            message.starts_with(words)
                || (message.starts_with("the weights") && words.starts_with("the weight"))
                || (message.starts_with("the kernel") && words.ends_with("kernel"))
        };
        let named: Vec<&str> = self
            .files
            .iter()
            .filter(|(words, _)| concerns(words))
            .map(|(_, file)| file.as_str())
            .collect();
        if named.is_empty() {
            failure
        } else {
            Failure::Input(format!("{}: {message}", named.join(" and ")))
        }
    }
}

//! Reading the files of `solve`, and saying what was read.

use ndarray::{Array1, Array2};
use ot_datasets::Samples;
use ot_datasets::files::together::{
    Listed, Side, read_clouds, read_cost, read_listed_cost, read_weights,
};
use ot_datasets::files::{FileSpec, read_matrix};
use ot_records::refuse;

use super::Arguments;
use crate::failure::{Failure, Result};
use crate::study::announce;
use crate::study::images::Image;

#[derive(Default)]
pub(super) struct Input {
    pub(super) shape: (usize, usize),
    /// Empty if there are clouds.
    pub(super) cost: Array2<f64>,
    /// In place of `cost`, for a solver that can use it so.
    pub(super) listed: Option<Listed>,
    pub(super) clouds: Option<[Samples; 2]>,
    /// Those of `--map`.
    pub(super) new_points: Option<Array2<f64>>,
    pub(super) a: Option<Array1<f64>>,
    pub(super) b: Option<Array1<f64>>,
    pub(super) labels: Vec<String>,
    pub(super) kernels: [Option<Array2<f64>>; 2],
    /// The solvers' words for each file, and its name.
    files: Vec<(&'static str, String)>,
}

impl Input {
    pub(super) fn read(arguments: &Arguments, takes_listed: bool) -> Result<Self> {
        let mut input = Self {
            files: arguments
                .inputs()
                .into_iter()
                .map(|(words, file)| (words, file.path.display().to_string()))
                .collect(),
            ..Self::default()
        };
        let Arguments { labels, target_labels, a, b, .. } = arguments;
        let rows = |points| Side { points, labels: labels.as_ref(), weights: a.as_ref() };
        let mut names = [Vec::new(), Vec::new()];
        if let Some(file) = arguments.cost.as_ref().filter(|_| takes_listed)
            && let Some(loaded) = read_listed_cost(file)?
        {
            input.shape = input.listed.insert(announce("", file, loaded)).shape;
        } else if let Some(file) = &arguments.cost {
            let cost = announce("", file, read_cost(rows(file), b.as_ref())?);
            names = [cost.point_names, cost.feature_names];
            (input.shape, input.cost, input.labels) = (cost.points.dim(), cost.points, cost.labels);
        } else if let Some((source, target)) =
            arguments.source.as_ref().zip(arguments.target.as_ref())
        {
            let columns =
                Side { points: target, labels: target_labels.as_ref(), weights: b.as_ref() };
            let [first, second] = read_clouds([rows(source), columns])?;
            let clouds = [announce("", source, first), announce("", target, second)];
            names = clouds.each_ref().map(|cloud| cloud.point_names.clone());
            input.shape = (clouds[0].points.nrows(), clouds[1].points.nrows());
            input.labels.clone_from(&clouds[0].labels);
            if let Some(file) = &arguments.map {
                let side = Side { points: file, labels: None, weights: None };
                let [_, matched] = read_clouds([rows(source), side])?;
                input.new_points = Some(announce("", file, matched).points);
            }
            input.clouds = Some(clouds);
        }
        let weights = |file: &Option<FileSpec>, len, names| {
            let read = |file| Ok::<_, Failure>(announce("", file, read_weights(file, len, names)?));
            file.as_ref().map(read).transpose()
        };
        input.a = weights(a, input.shape.0, &names[0])?;
        input.b = weights(b, input.shape.1, &names[1])?;
        if let Some((source, target)) =
            arguments.source_image.as_ref().zip(arguments.target_image.as_ref())
        {
            let (source, target) = (Image::read("", source)?, Image::read("", target)?);
            input.shape = (source.masses.len(), target.masses.len());
            input.clouds = Some([
                Samples::new(source.pixels, Vec::new())?,
                Samples::new(target.pixels, Vec::new())?,
            ]);
            (input.a, input.b) = (Some(source.masses), Some(target.masses));
        }
        for (kernel, file) in
            input.kernels.iter_mut().zip([&arguments.row_kernel, &arguments.col_kernel])
        {
            if let Some(file) = file {
                *kernel = Some(announce("", file, read_matrix(file)?));
            }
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

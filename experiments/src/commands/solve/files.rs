//! Reading the files of `solve`, and saying what was read.

use ndarray::Array2;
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
pub(super) struct Files {
    pub(super) shape: (usize, usize),
    /// Empty if there are clouds.
    pub(super) cost: Array2<f64>,
    /// In place of `cost`, for a solver that can use it so.
    pub(super) listed: Option<Listed>,
    pub(super) clouds: Option<[Samples; 2]>,
    /// Those of `--map`.
    pub(super) new_points: Option<Samples>,
    /// Of the rows and of the columns, where the files have them.
    pub(super) names: [Vec<String>; 2],
    pub(super) a: Option<Vec<f64>>,
    pub(super) b: Option<Vec<f64>>,
    pub(super) labels: Vec<String>,
    pub(super) kernels: [Option<Array2<f64>>; 2],
}

impl Files {
    pub(super) fn read(arguments: &Arguments, takes_listed: bool) -> Result<Self> {
        let mut files = Self::default();
        let Arguments { labels, target_labels, a, b, .. } = arguments;
        let rows = |points| Side { points, labels: labels.as_ref(), weights: a.as_ref() };
        let mut names = [Vec::new(), Vec::new()];
        if let Some(file) = arguments.cost.as_ref().filter(|_| takes_listed)
            && let Some(loaded) = read_listed_cost(rows(file), b.as_ref())?
        {
            let listed = files.listed.insert(announce("", file, loaded));
            (files.shape, names) = (listed.shape, std::mem::take(&mut listed.names));
        } else if let Some(file) = &arguments.cost {
            let cost = announce("", file, read_cost(rows(file), b.as_ref())?);
            names = [cost.point_names, cost.feature_names];
            (files.shape, files.cost, files.labels) = (cost.points.dim(), cost.points, cost.labels);
        } else if let Some((source, target)) =
            arguments.source.as_ref().zip(arguments.target.as_ref())
        {
            let columns =
                Side { points: target, labels: target_labels.as_ref(), weights: b.as_ref() };
            let [first, second] = read_clouds([rows(source), columns])?;
            let clouds = [announce("", source, first), announce("", target, second)];
            names = clouds.each_ref().map(|cloud| cloud.point_names.clone());
            files.shape = (clouds[0].points.nrows(), clouds[1].points.nrows());
            files.labels.clone_from(&clouds[0].labels);
            if let Some(file) = &arguments.map {
                let side = Side { points: file, labels: None, weights: None };
                let [_, matched] = read_clouds([rows(source), side])?;
                files.new_points = Some(announce("", file, matched));
            }
            files.clouds = Some(clouds);
        }
        let weights = |file: &Option<FileSpec>, len, names| {
            let read = |file| {
                Ok::<_, Failure>(announce("", file, read_weights(file, len, names)?).to_vec())
            };
            file.as_ref().map(read).transpose()
        };
        files.a = weights(a, files.shape.0, &names[0])?;
        files.b = weights(b, files.shape.1, &names[1])?;
        files.names = names;
        if let Some((source, target)) =
            arguments.source_image.as_ref().zip(arguments.target_image.as_ref())
        {
            let (source, target) = (Image::read("", source)?, Image::read("", target)?);
            files.shape = (source.masses.len(), target.masses.len());
            files.clouds = Some([
                Samples::new(source.pixels, Vec::new())?,
                Samples::new(target.pixels, Vec::new())?,
            ]);
            (files.a, files.b) = (Some(source.masses), Some(target.masses));
        }
        for (kernel, file) in
            files.kernels.iter_mut().zip([&arguments.row_kernel, &arguments.col_kernel])
        {
            if let Some(file) = file {
                *kernel = Some(announce("", file, read_matrix(file)?));
            }
        }
        if files.labels.is_empty() && arguments.predictions.is_some() {
            refuse!("--predictions needs the source's --labels");
        }
        Ok(files)
    }
}

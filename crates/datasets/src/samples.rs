//! Labelled points, and the ways the papers prepare them.

use std::collections::{BTreeMap, HashSet};

use ndarray::{Array2, Axis};
use rand::Rng;
use rand::seq::SliceRandom;
use serde::{Deserialize, Serialize};

use crate::{Error, Result};

/// Points in rows, each with a label.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Samples {
    /// A row for each point.
    pub points: Array2<f64>,
    /// A label for each point, or none at all.
    pub labels: Vec<String>,
    /// The names of the columns, where a file's header gave them.
    pub feature_names: Vec<String>,
    /// The names of the points, where a file's index gave them.
    pub point_names: Vec<String>,
}

/// A rescaling of the features.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Normalize {
    /// Each point to Euclidean length 1.
    UnitLength,
    /// Each point to sum 1.
    UnitSum,
    /// Each feature to mean 0 and deviation 1.
    ZScore,
}

impl Samples {
    /// Joins points and labels; `labels` may be empty.
    ///
    /// # Errors
    /// If there are labels, but not one for each point.
    pub fn new(points: Array2<f64>, labels: Vec<String>) -> Result<Self> {
        if !labels.is_empty() && labels.len() != points.nrows() {
            return Err(Error::invalid(format!(
                "there are {} labels for {} points",
                labels.len(),
                points.nrows()
            )));
        }
        Ok(Self { labels, ..Self::of(points) })
    }

    /// Without labels or names.
    pub(crate) fn of(points: Array2<f64>) -> Self {
        Self { points, labels: Vec::new(), feature_names: Vec::new(), point_names: Vec::new() }
    }

    /// Checks that two clouds can be compared column by column.
    ///
    /// # Errors
    /// If a column's name stands at different places in the two.
    pub fn require_same_order(&self, other: &Self) -> Result<()> {
        let others: HashSet<&String> = other.feature_names.iter().collect();
        let moved = |(ours, theirs): &(&String, &String)| ours != theirs && others.contains(ours);
        match self.feature_names.iter().zip(&other.feature_names).find(moved) {
            Some((own, theirs)) if self.feature_names.len() == other.feature_names.len() => {
                Err(Error::invalid(format!(
                    "the source has the column '{own}' where the target has '{theirs}'; put the columns of both files in one order"
                )))
            }
            _ => Ok(()),
        }
    }

    /// The points at `indices`.
    ///
    /// # Panics
    /// If an index is out of range.
    #[must_use]
    pub fn select(&self, indices: &[usize]) -> Self {
        let selected = |words: &[String]| {
            indices.iter().filter(|_| !words.is_empty()).map(|&i| words[i].clone()).collect()
        };
        let width = self.points.ncols();
        Self {
            feature_names: self.feature_names.clone(),
            points: Array2::from_shape_fn((indices.len(), width), |(i, k)| {
                self.points[[indices[i], k]]
            }),
            labels: selected(&self.labels),
            point_names: if self.point_names.len() == self.points.nrows() {
                selected(&self.point_names)
            } else {
                Vec::new()
            },
        }
    }

    /// The points whose label passes `keep`.
    #[must_use]
    pub fn filter(&self, keep: impl Fn(&str) -> bool) -> Self {
        self.select(&(0..self.labels.len()).filter(|&i| keep(&self.labels[i])).collect::<Vec<_>>())
    }

    /// The indices of each label's points.
    pub fn classes(&self) -> BTreeMap<&str, Vec<usize>> {
        let mut classes = BTreeMap::<_, Vec<_>>::new();
        self.labels
            .iter()
            .enumerate()
            .for_each(|(i, label)| classes.entry(label.as_str()).or_default().push(i));
        classes
    }

    /// `count` points at random, without replacement.
    ///
    /// # Errors
    /// If there are fewer.
    pub fn draw(&self, count: usize, rng: &mut impl Rng) -> Result<Self> {
        let mut indices: Vec<usize> = (0..self.points.nrows()).collect();
        if count > indices.len() {
            return Err(Error::invalid(format!(
                "{count} points are asked for, but there are only {}",
                indices.len()
            )));
        }
        Ok(self.select(indices.partial_shuffle(rng, count).0))
    }

    /// `count` points of each class, at random.
    ///
    /// # Errors
    /// If there are no labels, or a class has fewer points.
    pub fn draw_per_class(&self, count: usize, rng: &mut impl Rng) -> Result<Self> {
        self.per_class(count, |members| members.shuffle(rng))
    }

    /// The first `count` points of each class.
    ///
    /// # Errors
    /// As [`Self::draw_per_class`].
    pub fn first_per_class(&self, count: usize) -> Result<Self> {
        self.per_class(count, |_| {})
    }

    fn per_class(&self, count: usize, mut arrange: impl FnMut(&mut [usize])) -> Result<Self> {
        if self.labels.is_empty() {
            return Err(Error::invalid("drawing from each class needs labels"));
        }
        let mut indices = Vec::new();
        for (label, mut members) in self.classes() {
            if count > members.len() {
                return Err(Error::invalid(format!(
                    "{count} points of class '{label}' are asked for, but it has only {}",
                    members.len()
                )));
            }
            arrange(&mut members);
            indices.extend(&members[..count]);
        }
        Ok(self.select(&indices))
    }

    /// Rescales the features. Zero points and constant features are not divided.
    pub fn normalize(&mut self, how: Normalize) {
        if how == Normalize::ZScore {
            let standardize = self.standardizer();
            return standardize(&mut self.points);
        }
        for mut point in self.points.rows_mut() {
            let size =
                if how == Normalize::UnitSum { point.sum() } else { point.dot(&point).sqrt() };
            if size != 0.0 {
                point /= size;
            }
        }
    }

    /// The map that z-scores these points, to apply to them and to others of their dimension.
    ///
    /// # Panics
    /// The map panics on points of another dimension.
    pub fn standardizer(&self) -> impl Fn(&mut Array2<f64>) + use<> {
        let mean = self.points.sum_axis(Axis(0)) / self.points.nrows() as f64;
        let deviation = self
            .points
            .std_axis(Axis(0), 0.0)
            .mapv(|deviation| if deviation > 0.0 { deviation } else { 1.0 });
        move |points| {
            *points -= &mean;
            *points /= &deviation;
        }
    }

    /// Treats each point as a square image, keeps its central `crop × crop` pixels, and averages
    /// them by area down to `side × side`.
    ///
    /// # Errors
    /// If the points are not square images, or the crop is 0 or larger than they are.
    pub fn resize(&self, crop: Option<usize>, side: usize) -> Result<Self> {
        let full = self.points.ncols().isqrt();
        let crop = crop.unwrap_or(full);
        if full * full != self.points.ncols()
            || !(1..=full).contains(&crop)
            || !(1..=1024).contains(&side)
        {
            return Err(Error::invalid(format!(
                "cannot crop images of {} pixels to {crop}×{crop} and resize them to {side}×{side}",
                self.points.ncols()
            )));
        }
        // For each new pixel along an axis: the old ones that it covers, and their shares.
        let width = crop as f64 / side as f64;
        let covered = |new: usize| {
            let (start, end) = (new as f64 * width, (new + 1) as f64 * width);
            let share = move |old: usize| {
                (
                    old + (full - crop) / 2,
                    (end.min(old as f64 + 1.0) - start.max(old as f64)) / width,
                )
            };
            (start as usize..(end.ceil() as usize).min(crop)).map(share).collect::<Vec<_>>()
        };
        let covers: Vec<_> = (0..side).map(covered).collect();
        let mut points = Array2::zeros((self.points.nrows(), side * side));
        for (image, mut small) in self.points.rows().into_iter().zip(points.rows_mut()) {
            for (k, pixel) in small.iter_mut().enumerate() {
                for &(row, vertical) in &covers[k / side] {
                    covers[k % side].iter().for_each(|&(column, horizontal)| {
                        *pixel += vertical * horizontal * image[row * full + column]
                    });
                }
            }
        }
        Ok(Self {
            labels: self.labels.clone(),
            point_names: self.point_names.clone(),
            ..Self::of(points)
        })
    }
}

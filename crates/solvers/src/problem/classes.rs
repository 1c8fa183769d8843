//! Class labels of the source points.

use std::collections::HashMap;
use std::hash::Hash;

use crate::error::Role;
use crate::{Error, Result};

/// Which points share a class.
///
/// Labels are opaque: classes are numbered in the order in which they first appear, so renaming
/// them changes nothing.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Classes {
    of_point: Vec<usize>,
    members: Vec<Vec<usize>>,
}

impl Classes {
    /// Groups points by labels of any type.
    pub fn new<L: Eq + Hash>(labels: impl IntoIterator<Item = L>) -> Self {
        let mut numbers = HashMap::new();
        let mut classes = Self { of_point: Vec::new(), members: Vec::new() };
        for (point, label) in labels.into_iter().enumerate() {
            let class = *numbers.entry(label).or_insert_with(|| {
                classes.members.push(Vec::new());
                classes.members.len() - 1
            });
            classes.of_point.push(class);
            classes.members[class].push(point);
        }
        classes
    }

    /// The number of classes.
    pub fn count(&self) -> usize {
        self.members.len()
    }

    /// The class number of each point.
    pub fn of_points(&self) -> &[usize] {
        &self.of_point
    }

    pub(crate) fn members(&self) -> &[Vec<usize>] {
        &self.members
    }

    /// The norm of the part of each column in each class, for a row-major matrix; classes by columns.
    pub(crate) fn block_norms(&self, matrix: &[f64]) -> Vec<f64> {
        let m = matrix.len() / self.of_point.len();
        let mut norms = vec![0.0; self.count() * m];
        for (row, class) in matrix.chunks_exact(m).zip(&self.of_point) {
            norms[class * m..][..m].iter_mut().zip(row).for_each(|(sum, mass)| *sum += mass * mass);
        }
        crate::kernels::sqrt_in_place(&mut norms);
        norms
    }

    pub(crate) fn select(&self, points: &[usize]) -> Self {
        Self::new(points.iter().map(|&point| self.of_point[point]))
    }

    /// Checks that there is a label for each row of `other`.
    pub(crate) fn require_rows(&self, other: &'static str, shape: (usize, usize)) -> Result<()> {
        let found = self.of_point.len();
        if found == shape.0 {
            Ok(())
        } else {
            Err(Error::Length { what: Role::Labels.what(), found, expected: shape.0, other, shape })
        }
    }
}

//! Sentence pairs as transport problems between their words.

use std::borrow::BorrowMut;
use std::collections::{HashMap, HashSet};

use ndarray::Array2;
use ot_datasets::real::sentences::{self, Pair, Token};
use ot_datasets::real::word_vectors;
use ot_records::refuse;
use ot_records::settings::values::Count;
use ot_solvers::{Metric, cost_matrix};

use crate::failure::Result;
use crate::study::Context;

/// Words that are transported but never pinned.
const STOP_WORDS: &str =
    "a an the is are was were be of in on at to with and or for by from as his her their its there";

/// Distances between the GloVe vectors of the built-in pair of sentences.
const DISTANCES: &str = include_str!(env!("OT_WORD_DISTANCES"));

pub(super) fn pinnable(tokens: &[Token]) -> Vec<bool> {
    tokens.iter().map(|token| !STOP_WORDS.split(' ').any(|stop| stop == token.word)).collect()
}

pub(super) struct Vectors(HashMap<String, Vec<f64>>);

impl Vectors {
    /// Those of `tokens` that the data section has.
    pub(super) fn read<'t>(
        context: &Context,
        section: &str,
        tokens: impl Iterator<Item = &'t Token>,
    ) -> Result<Self> {
        let path = match context.set(section)? {
            Some(located) => located.paths[0].clone(),
            None => context.file(section)?.path,
        };
        Ok(Self(word_vectors::read(
            &path,
            &tokens.map(|token| token.word.as_str()).collect::<HashSet<_>>(),
        )?))
    }

    /// For all these pairs, from which the words without a vector are dropped.
    pub(super) fn for_pairs(
        context: &Context,
        section: &str,
        pairs: &mut [impl BorrowMut<Pair>],
    ) -> Result<Self> {
        let mut pairs: Vec<&mut Pair> = pairs.iter_mut().map(BorrowMut::borrow_mut).collect();
        let tokens = pairs.iter().flat_map(|pair| pair.premise.iter().chain(&pair.hypothesis));
        let vectors = Self::read(context, section, tokens)?;
        if vectors.0.is_empty() {
            refuse!(
                "[data.{section}] has a vector for none of the words; it must be GloVe or fastText text, in lower case"
            );
        }
        for tokens in pairs.iter_mut().flat_map(|pair| [&mut pair.premise, &mut pair.hypothesis]) {
            tokens.retain(|token| vectors.0.contains_key(&token.word));
        }
        Ok(vectors)
    }

    /// The words in alphabetical order, and a row for each.
    pub(super) fn table(&self) -> (Vec<&str>, Array2<f64>) {
        let mut words: Vec<&str> = self.0.keys().map(String::as_str).collect();
        words.sort_unstable();
        let rows: Vec<&Vec<f64>> = words.iter().map(|&word| &self.0[word]).collect();
        (words, stacked(&rows))
    }

    /// A row for each token.
    pub(super) fn matrix(&self, tokens: &[Token]) -> Result<Array2<f64>> {
        let rows: Vec<&Vec<f64>> =
            tokens.iter().filter_map(|token| self.0.get(&token.word)).collect();
        if let Some(unknown) = tokens.iter().find(|token| !self.0.contains_key(&token.word)) {
            refuse!(
                "the word '{}' has no vector; choose another word, or other vectors",
                unknown.word
            );
        }
        Ok(stacked(&rows))
    }

    pub(super) fn distances(&self, premise: &[Token], hypothesis: &[Token]) -> Result<Array2<f64>> {
        let (rows, columns) = (self.matrix(premise)?, self.matrix(hypothesis)?);
        Ok(cost_matrix(rows.view(), columns.view(), Metric::Euclidean)?)
    }
}

fn stacked(rows: &[&Vec<f64>]) -> Array2<f64> {
    Array2::from_shape_fn((rows.len(), rows.first().map_or(0, |row| row.len())), |(i, k)| {
        rows[i][k]
    })
}

/// The distances from the built-in table; `None` if it lacks a word.
pub(super) fn built_in_distances(premise: &[Token], hypothesis: &[Token]) -> Option<Array2<f64>> {
    let table: Vec<Vec<&str>> = DISTANCES.lines().map(|line| line.split(',').collect()).collect();
    let distance = |from: &Token, to: &Token| {
        let column = 1 + table[0][1..].iter().position(|word| *word == to.word)?;
        table[1..].iter().find(|row| row[0] == from.word)?[column].parse().ok()
    };
    let values = premise
        .iter()
        .flat_map(|from| hypothesis.iter().map(move |to| distance(from, to)))
        .collect::<Option<_>>()?;
    Array2::from_shape_vec((premise.len(), hypothesis.len()), values).ok()
}

/// The first `limit` pairs of a data section: a set of the catalogue, or a user's file in e-SNLI's form.
pub(super) fn read_pairs(
    context: &Context,
    section: &str,
    limit: Option<Count>,
) -> Result<Vec<Pair>> {
    let mut pairs = match context.set(section)? {
        Some(located) => located.sentence_pairs()?,
        None => sentences::read_csv(&context.file(section)?.path)?,
    };
    pairs.truncate(limit.map_or(usize::MAX, |limit| limit.0));
    Ok(pairs)
}

/// Whether an entry of an `n × m` plan counts: from `threshold` times the mean entry on.
pub(super) fn is_on(mass: f64, threshold: f64, entries: usize) -> bool {
    mass >= threshold / entries as f64 - 1e-9
}

//! Decoding single arrays of an HDF5 file.

use std::collections::HashMap;

use hdf5_reader::error::Error;
use hdf5_reader::group::Group;
use hdf5_reader::messages::HdfMessage;
use hdf5_reader::messages::layout::DataLayout;
use hdf5_reader::reference::read_object_references;
use hdf5_reader::{Dataset, Datatype, Hdf5File};

use super::{attributes, netcdf};
use crate::error::Parsed;
use crate::files::bytes::check_memory;
use crate::files::numbers;
use crate::files::sparse::Sparse;
use crate::files::variable::Contents;

pub(super) fn damaged(error: Error) -> String {
    format!("HDF5 data that cannot be read ({error})")
}

pub(super) struct Decoder<'r> {
    pub(super) file: &'r Hdf5File,
    pub(super) matlab: bool,
    pub(super) is_netcdf: bool,
    /// What the user says that a missing value stands for.
    pub(super) absent: Option<f64>,
    /// Bytes that may still be unpacked.
    pub(super) allowance: usize,
}

impl Decoder<'_> {
    pub(super) fn shape(&self, dataset: &Dataset) -> Vec<usize> {
        let lengths = dataset.shape().iter().map(|&len| len as usize);
        if self.matlab { lengths.rev().collect() } else { lengths.collect() }
    }

    pub(super) fn matlab_sparse(&mut self, group: &Group, rows: usize) -> Parsed<Contents> {
        // A matrix of zeros stores only its column starts.
        let mut part =
            |name| group.dataset(name).map_or(Ok(Vec::new()), |dataset| self.values(&dataset));
        let (starts, indices, entries) = (part("jc")?, part("ir")?, part("data")?);
        let shape = [rows, starts.len().saturating_sub(1)];
        Sparse::compressed(shape, false, &starts, &indices, &entries).map(Contents::Sparse)
    }

    pub(super) fn contents(&mut self, dataset: &Dataset) -> Parsed<Contents> {
        match dataset.dtype() {
            Datatype::String { .. } | Datatype::VarLen { .. } => {
                self.reserve(dataset, 16)?;
                dataset.read_strings().map(Contents::Text).map_err(damaged)
            }
            Datatype::Reference { .. } if self.matlab => self.cells(dataset),
            _ => self.array(dataset),
        }
    }

    fn array(&mut self, dataset: &Dataset) -> Parsed<Contents> {
        let (shape, values) = (self.shape(dataset), self.values(dataset)?);
        if !self.matlab {
            let values = netcdf::unpacked(values, dataset, self.is_netcdf, self.absent)?;
            return Ok(Contents::Numbers { shape, values });
        }
        let class = dataset.attribute("MATLAB_class").and_then(|class| class.read_string());
        // Such a variable holds its shape, or a handle, in place of its values.
        if ["MATLAB_empty", "MATLAB_object_decode"]
            .iter()
            .any(|mark| dataset.attribute(mark).is_ok())
        {
            return Err(
                "an empty array or a MATLAB object (convert it with double or cellstr)".into()
            );
        }
        let contents = Contents::from_column_major(shape, values)?;
        Ok(if class.is_ok_and(|class| class == "char") { contents.into_text() } else { contents })
    }

    /// A vector of words or numbers, as names.
    pub(super) fn names(&mut self, group: &Group, name: &str) -> Parsed<Vec<String>> {
        match self.contents(&group.dataset(name).map_err(damaged)?)? {
            Contents::Text(words) => Ok(words),
            other => other.into_vector()?.into_iter().map(numbers::label).collect(),
        }
    }

    /// A cell array points to its cells, which lie in a group of their own.
    fn cells(&mut self, dataset: &Dataset) -> Parsed<Contents> {
        self.reserve(dataset, 8)?;
        let group = self.file.group("#refs#").map_err(damaged)?;
        let datasets = group.datasets().map_err(damaged)?;
        let cells: HashMap<u64, Dataset> =
            datasets.into_iter().map(|cell| (cell.address(), cell)).collect();
        let pointers = dataset.read_raw_bytes().map_err(damaged)?;
        let addresses = read_object_references(&pointers, group.offset_size()).map_err(damaged)?;
        let word = |address| self.array(cells.get(address)?).ok()?.into_word();
        let words = addresses.iter().map(word).collect::<Option<_>>();
        Ok(Contents::Text(
            words.ok_or("a cell array of more than words (convert it with cell2mat)")?,
        ))
    }

    fn reserve(&mut self, dataset: &Dataset, size: usize) -> Parsed<usize> {
        let count = numbers::entries(&self.shape(dataset))?;
        self.allowance = self
            .allowance
            .checked_sub(count * size)
            .ok_or("more data than the file can hold, or than may be unpacked")?;
        check_memory((count * size) as u128)?;
        Ok(count)
    }

    pub(super) fn values(&mut self, dataset: &Dataset) -> Parsed<Vec<f64>> {
        let stored = attributes::number_type(dataset.dtype())?;
        let bytes = stored.bytes;
        let count = self.reserve(dataset, bytes)?;
        let data = dataset.read_raw_bytes().or_else(|error| {
            self.old_contiguous(dataset, count * bytes).ok_or_else(|| damaged(error))
        })?;
        stored.decode(&data, count)
    }

    /// `hdf5-reader` reads the layout of version 2, which MATLAB 7.4 writes, two bytes early. That shifts its address.
    fn old_contiguous(&self, dataset: &Dataset, size: usize) -> Option<Vec<u8>> {
        let header = self.file.get_or_parse_header(dataset.address()).ok()?;
        let layout = header.messages.iter().find_map(|message| match message {
            HdfMessage::DataLayout(message) => Some(&message.layout),
            _ => None,
        });
        let DataLayout::Contiguous { address, .. } = layout? else { return None };
        let address = (address.trailing_zeros() >= 16).then_some(address >> 16)?;
        Some(self.file.storage().read_range(address, size).ok()?.to_vec())
    }
}

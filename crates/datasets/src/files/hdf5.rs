//! HDF5 files, and MAT 7.3, which is HDF5 with every array transposed.

use std::collections::HashMap;

use hdf5_reader::error::{ByteOrder, Error};
use hdf5_reader::group::Group;
use hdf5_reader::messages::HdfMessage;
use hdf5_reader::messages::layout::DataLayout;
use hdf5_reader::reference::read_object_references;
use hdf5_reader::{Dataset, Datatype, FilterRegistry, Hdf5File, OpenOptions};

use super::bytes::{MAX_UNPACKED_BYTES, check_memory};
use super::lzf;
use super::numbers::{self, NumberClass, Type};
use super::sparse::Sparse;
use super::variable::{Contents, Decode, Variable};
use crate::error::Parsed;

/// Links may form cycles.
const MAX_DEPTH: usize = 6;
const MAX_VARIABLES: usize = 10_000;
/// Larger arrays are chosen by their shapes, before any is decoded.
const MOST_ENTRIES_UNASKED: usize = 1 << 20;
const LZF_FILTER: u16 = 32000;

pub(super) fn recognises(bytes: &[u8]) -> bool {
    [0, 512, 1024, 2048]
        .iter()
        .any(|&start| bytes.get(start..start + 8) == Some(b"\x89HDF\r\n\x1a\n"))
}

pub(super) fn parse(bytes: Vec<u8>, decode: Decode) -> Parsed<Vec<Variable>> {
    // Deflate packs at most about 1000 to 1, so a header that promises more is wrong.
    let size = bytes.len() as u64;
    let allowance = size.saturating_mul(1100).min(MAX_UNPACKED_BYTES).max(size) as usize;
    let mut filters = FilterRegistry::new();
    filters.register(
        LZF_FILTER,
        Box::new(move |_, packed, _| {
            let damaged = || Error::InvalidData("a chunk packed with LZF is damaged".into());
            lzf::unpack(packed, allowance).ok_or_else(damaged)
        }),
    );
    let options = OpenOptions::default()
        .with_max_read_bytes(allowance)
        .with_max_chunk_bytes(allowance)
        .with_filter_registry(filters);
    let matlab = bytes.starts_with(b"MATLAB");
    let file = Hdf5File::from_vec_with_options(bytes, options).map_err(damaged)?;
    let mut reader =
        Reader { file: &file, decode, matlab, allowance, groups: 0, variables: Vec::new() };
    reader.visit(&file.root_group().map_err(damaged)?, "", 0)?;
    Ok(reader.variables)
}

fn damaged(error: Error) -> String {
    format!("HDF5 data that cannot be read ({error})")
}

struct Reader<'r> {
    file: &'r Hdf5File,
    decode: Decode<'r>,
    matlab: bool,
    /// Bytes that may still be unpacked.
    allowance: usize,
    groups: usize,
    variables: Vec<Variable>,
}

impl Reader<'_> {
    fn visit(&mut self, group: &Group, prefix: &str, depth: usize) -> Parsed<()> {
        self.groups += 1;
        if self.groups + self.variables.len() > MAX_VARIABLES {
            return Err(format!(
                "it holds more than the limit of {MAX_VARIABLES} groups and variables"
            ));
        }
        let (groups, datasets) = group.members().map_err(damaged)?;
        let short = |name: &str| format!("{prefix}{}", name.rsplit('/').next().unwrap_or(name));
        for dataset in datasets {
            let (name, shape) = (short(dataset.name()), self.shape(&dataset));
            let is_large = numbers::entries(&shape).is_ok_and(|count| count > MOST_ENTRIES_UNASKED);
            let can_wait = is_large && matches!(self.decode, Decode::ToChoose);
            let contents = if can_wait || !self.decode.wants(&name) {
                Contents::Unread(Some(shape))
            } else {
                self.contents(&dataset).unwrap_or_else(Contents::Unusable)
            };
            self.variables.push(Variable { name, contents });
        }
        // MATLAB's own groups start with '#'.
        for group in groups.iter().filter(|group| depth < MAX_DEPTH && !group.name().contains('#'))
        {
            let name = short(group.name());
            let contents = match group
                .attribute("MATLAB_sparse")
                .and_then(|rows| rows.read_as_f64())
            {
                Ok(_) if !self.decode.wants(&name) => Contents::Unread(None),
                Ok(rows) => self.sparse(group, rows as usize).unwrap_or_else(Contents::Unusable),
                Err(_) => {
                    self.visit(group, &(name + if self.matlab { "." } else { "/" }), depth + 1)?;
                    continue;
                }
            };
            self.variables.push(Variable { name, contents });
        }
        Ok(())
    }

    fn shape(&self, dataset: &Dataset) -> Vec<usize> {
        let lengths = dataset.shape().iter().map(|&len| len as usize);
        if self.matlab { lengths.rev().collect() } else { lengths.collect() }
    }

    fn sparse(&mut self, group: &Group, rows: usize) -> Parsed<Contents> {
        // A matrix of zeros stores only its column starts.
        let mut part =
            |name| group.dataset(name).map_or(Ok(Vec::new()), |dataset| self.values(&dataset));
        let (starts, indices, entries) = (part("jc")?, part("ir")?, part("data")?);
        let shape = [rows, starts.len().saturating_sub(1)];
        Sparse::compressed(shape, false, &starts, &indices, &entries).map(Contents::Sparse)
    }

    fn contents(&mut self, dataset: &Dataset) -> Parsed<Contents> {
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

    fn values(&mut self, dataset: &Dataset) -> Parsed<Vec<f64>> {
        let stored = match dataset.dtype() {
            Datatype::Enum { base, .. } => base,
            plain => plain,
        };
        let (kind, bytes, order) = match *stored {
            Datatype::FloatingPoint { size, byte_order, .. } => {
                (NumberClass::Float, size.into(), byte_order)
            }
            Datatype::FixedPoint { size, signed, byte_order, .. } => (
                if signed { NumberClass::Signed } else { NumberClass::Unsigned },
                size.into(),
                byte_order,
            ),
            _ => return Err("values that are not plain real numbers".into()),
        };
        let count = self.reserve(dataset, bytes)?;
        let data = dataset.read_raw_bytes().or_else(|error| {
            self.old_contiguous(dataset, count * bytes).ok_or_else(|| damaged(error))
        })?;
        Type { kind, bytes, big_endian: order == ByteOrder::BigEndian }.decode(&data, count)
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

//! HDF5 files, with the conventions of MATLAB 7.3, NetCDF-4, pandas and AnnData.

mod anndata;
mod arrays;
mod attributes;
mod lzf;
mod netcdf;
mod pandas;

use hdf5_reader::error::Error;
use hdf5_reader::group::Group;
use hdf5_reader::{FilterRegistry, Hdf5File, OpenOptions};

use super::bytes::MAX_UNPACKED_BYTES;
use super::numbers;
use super::variable::{Contents, Decode, Variable};
use crate::error::Parsed;
use arrays::{Decoder, damaged};

/// Links may form cycles.
const MAX_DEPTH: usize = 6;
const MAX_VARIABLES: usize = 10_000;
/// Larger arrays are chosen by their shapes, before any is decoded.
const MOST_ENTRIES_UNASKED: usize = 1 << 20;
const LZF_FILTER: u16 = 32000;

/// The signature may follow a user block of any power of two from 512 bytes on.
pub(super) fn recognises(bytes: &[u8]) -> bool {
    let blocks = (9..usize::BITS).map(|power| 1 << power).take_while(|&size| size < bytes.len());
    [0].into_iter().chain(blocks).any(|start| bytes[start..].starts_with(b"\x89HDF\r\n\x1a\n"))
}

/// `absent` stands for the values that the file marks as missing.
pub(super) fn parse(bytes: Vec<u8>, decode: Decode, absent: Option<f64>) -> Parsed<Vec<Variable>> {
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
    let root = file.root_group().map_err(damaged)?;
    let is_netcdf = root.attribute("_NCProperties").is_ok();
    let decoder = Decoder { file: &file, matlab, is_netcdf, absent, allowance };
    let mut walk = Walk { decoder, decode, groups: 0, variables: Vec::new() };
    walk.visit(&root, "", 0)?;
    Ok(anndata::with_names(walk.variables, &root, decode, &mut walk.decoder))
}

struct Walk<'w> {
    decoder: Decoder<'w>,
    decode: Decode<'w>,
    groups: usize,
    variables: Vec<Variable>,
}

impl Walk<'_> {
    fn visit(&mut self, group: &Group, prefix: &str, depth: usize) -> Parsed<()> {
        self.groups += 1;
        if self.groups + self.variables.len() > MAX_VARIABLES {
            return Err(format!(
                "it holds more than the limit of {MAX_VARIABLES} groups and variables"
            ));
        }
        let (groups, datasets) = group.members().map_err(damaged)?;
        let short = |name: &str| format!("{prefix}{}", name.rsplit('/').next().unwrap_or(name));
        for dataset in datasets.iter().filter(|dataset| !netcdf::is_only_a_dimension(dataset)) {
            let (name, shape) = (short(dataset.name()), self.decoder.shape(dataset));
            let is_large = numbers::entries(&shape).is_ok_and(|count| count > MOST_ENTRIES_UNASKED);
            // A NetCDF variable with missing values must still be chosen by its shape.
            let can_wait =
                (is_large || self.decoder.is_netcdf) && matches!(self.decode, Decode::ToChoose);
            let contents = if can_wait || !self.decode.wants(&name) {
                Contents::Unread(Some(shape))
            } else {
                self.decoder.contents(dataset).unwrap_or_else(Contents::Unusable)
            };
            self.variables.push(Variable { name, contents });
        }
        for group in &groups {
            let name = short(group.name());
            // MATLAB's own groups start with '#'.
            if self.decoder.matlab && name.contains('#') {
                continue;
            }
            let whole = self.as_one_variable(group, &name);
            let is_part_wanted = matches!(self.decode, Decode::Named(wanted) if wanted.trim_start_matches('/') != name)
                && self.decode.wants(&name);
            if depth < MAX_DEPTH && (whole.is_none() || is_part_wanted) {
                let separator = if self.decoder.matlab { "." } else { "/" };
                self.visit(group, &format!("{name}{separator}"), depth + 1)?;
            } else if whole.is_none() {
                let contents = Contents::Unusable(format!("a group more than {MAX_DEPTH} deep"));
                self.variables.push(Variable { name: name.clone(), contents });
            }
            if let Some(whole) = whole {
                let contents = whole.unwrap_or_else(Contents::Unusable);
                self.variables.extend(pandas::named_column(&contents, &name, self.decode));
                self.variables.push(Variable { name, contents });
            }
        }
        Ok(())
    }

    /// If its attributes say that the group is one matrix or vector.
    fn as_one_variable(&mut self, group: &Group, name: &str) -> Option<Parsed<Contents>> {
        let is_wanted = self.decode.wants(name);
        let decoder = &mut self.decoder;
        if let Ok(rows) = group.attribute("MATLAB_sparse").and_then(|rows| rows.read_as_f64()) {
            return Some(if is_wanted {
                decoder.matlab_sparse(group, rows as usize)
            } else {
                Ok(Contents::Unread(None))
            });
        }
        let is_named = is_wanted && !matches!(self.decode, Decode::ToChoose);
        anndata::element(group, is_named, decoder)
            .or_else(|| pandas::frame(group, is_wanted, decoder))
    }
}

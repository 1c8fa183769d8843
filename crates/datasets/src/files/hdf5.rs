//! HDF5 files, and MAT 7.3, which is HDF5 with every array transposed.

use hdf5_reader::group::Group;
use hdf5_reader::{Dataset, Datatype, Hdf5File, OpenOptions};

use super::bytes::{MAX_UNPACKED_BYTES, check_memory};
use super::mat5::padded_text;
use super::numbers::{self, Kind, Type};
use super::variable::{Contents, Variable};
use crate::error::Parsed;

/// Links may form cycles.
const MAX_DEPTH: usize = 6;
const MAX_VARIABLES: usize = 10_000;

pub(super) fn recognises(bytes: &[u8]) -> bool {
    [0, 512, 1024, 2048]
        .iter()
        .any(|&start| bytes.get(start..start + 8) == Some(b"\x89HDF\r\n\x1a\n"))
}

pub(super) fn parse(bytes: Vec<u8>) -> Parsed<Vec<Variable>> {
    // Deflate packs at most about 1000 to 1, so a header that promises more is wrong.
    let allowance =
        (bytes.len() as u64).saturating_mul(1100).min(MAX_UNPACKED_BYTES).max(bytes.len() as u64)
            as usize;
    let mut reader = Reader {
        matlab: bytes.starts_with(b"MATLAB"),
        allowance,
        groups: 0,
        variables: Vec::new(),
    };
    let options =
        OpenOptions::default().with_max_read_bytes(allowance).with_max_chunk_bytes(allowance);
    let file = Hdf5File::from_vec_with_options(bytes, options).map_err(damaged)?;
    reader.visit(&file.root_group().map_err(damaged)?, "", 0)?;
    Ok(reader.variables)
}

fn damaged(error: hdf5_reader::error::Error) -> String {
    format!("its HDF5 structure cannot be read ({error})")
}

struct Reader {
    matlab: bool,
    /// Bytes that may still be unpacked.
    allowance: usize,
    groups: usize,
    variables: Vec<Variable>,
}

impl Reader {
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
            let contents = self.contents(&dataset).unwrap_or_else(Contents::Unusable);
            self.variables.push(Variable { name: short(dataset.name()), contents });
        }
        // MATLAB's own groups start with '#'.
        for group in groups.iter().filter(|group| depth < MAX_DEPTH && !group.name().contains('#'))
        {
            match group.attribute("MATLAB_sparse").and_then(|rows| rows.read_as_f64()) {
                Ok(rows) => {
                    let contents =
                        self.sparse(group, rows as usize).unwrap_or_else(Contents::Unusable);
                    self.variables.push(Variable { name: short(group.name()), contents });
                }
                Err(_) => self.visit(
                    group,
                    &(short(group.name()) + if self.matlab { "." } else { "/" }),
                    depth + 1,
                )?,
            }
        }
        Ok(())
    }

    fn sparse(&mut self, group: &Group, rows: usize) -> Parsed<Contents> {
        // A matrix of zeros stores only its column starts.
        let mut part =
            |name| group.dataset(name).map_or(Ok(Vec::new()), |dataset| self.values(&dataset));
        let (starts, indices, entries) = (part("jc")?, part("ir")?, part("data")?);
        Contents::from_sparse(
            [rows, starts.len().saturating_sub(1)],
            false,
            &starts,
            &indices,
            &entries,
        )
    }

    fn contents(&mut self, dataset: &Dataset) -> Parsed<Contents> {
        if matches!(dataset.dtype(), Datatype::String { .. } | Datatype::VarLen { .. }) {
            self.reserve(dataset, 16)?;
            return dataset.read_strings().map(Contents::Text).map_err(damaged);
        }
        let (mut shape, values) = (shape(dataset), self.values(dataset)?);
        if !self.matlab {
            return Ok(Contents::Numbers { shape, values });
        }
        shape.reverse();
        let is_text = dataset
            .attribute("MATLAB_class")
            .and_then(|class| class.read_string())
            .is_ok_and(|class| class == "char");
        Ok(match Contents::from_column_major(shape, values)? {
            Contents::Numbers { shape, values } if is_text && shape.len() == 2 => {
                Contents::Text(values.chunks(shape[1].max(1)).map(padded_text).collect())
            }
            contents => contents,
        })
    }

    fn reserve(&mut self, dataset: &Dataset, size: usize) -> Parsed<usize> {
        let count = numbers::entries(&shape(dataset))?;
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
        let (kind, bytes) = match *stored {
            Datatype::FloatingPoint { size, .. } => (Kind::Float, size.into()),
            Datatype::FixedPoint { size, signed, .. } => {
                (if signed { Kind::Signed } else { Kind::Unsigned }, size.into())
            }
            _ => return Err("values that are not plain real numbers".into()),
        };
        let count = self.reserve(dataset, bytes)?;
        Type { kind, bytes, big_endian: cfg!(target_endian = "big") }
            .decode(&dataset.read_native_bytes().map_err(damaged)?, count)
    }
}

fn shape(dataset: &Dataset) -> Vec<usize> {
    dataset.shape().iter().map(|&len| len as usize).collect()
}

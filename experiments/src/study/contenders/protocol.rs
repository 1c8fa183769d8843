//! The messages between the runner and a program: a line of JSON, and perhaps little-endian doubles.

use std::collections::BTreeMap;
use std::io::{BufRead, Read};
use std::time::Instant;

use ndarray::{Array2, ArrayD, ArrayViewD};
use ot_records::{Row, doubles};
use ot_solvers::Plan;
use serde::Deserialize;
use serde_json::{Value, json};

const LONGEST_LINE: u64 = 1 << 16;

fn line(message: &Value) -> Vec<u8> {
    format!("{message}\n").into_bytes()
}

/// `seed` is for the program's own random numbers.
pub(super) fn load(arrays: &[(&str, ArrayViewD<f64>)], seed: u32) -> Vec<u8> {
    let listed = arrays.iter().map(|(name, array)| json!({ "name": name, "shape": array.shape() }));
    let listed: Vec<Value> = listed.collect();
    let mut bytes = line(&json!({ "request": "load", "seed": seed, "arrays": listed }));
    bytes.reserve(arrays.iter().map(|(_, array)| 8 * array.len()).sum());
    for (_, array) in arrays {
        let by_rows = array.as_standard_layout();
        doubles::encode(by_rows.as_slice().expect("it is in standard layout"), &mut bytes);
    }
    bytes
}

pub(super) fn instance(settings: &Row) -> Vec<u8> {
    line(&json!({ "request": "instance", "parameters": settings }))
}

pub(super) fn measure(plan: &Plan, parameters: &Row) -> Vec<u8> {
    let mut bytes = line(&json!({ "request": "measure", "parameters": parameters }));
    plan.for_each_row(|_, row| doubles::encode(row, &mut bytes));
    bytes
}

pub(super) fn solve(parameters: &Row, tolerance: f64, count: usize) -> Vec<u8> {
    line(
        &json!({ "request": "solve", "tolerance": tolerance, "count": count, "parameters": parameters }),
    )
}

pub(super) fn plan() -> Vec<u8> {
    line(&json!({ "request": "plan" }))
}

#[derive(Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Status {
    Ok,
    Error,
    Skipped,
}

#[derive(Deserialize)]
struct Header {
    status: Status,
    #[serde(default)]
    message: String,
    shape: Option<Vec<usize>>,
    entries: Option<usize>,
    #[serde(default)]
    report: Value,
    /// The name and the shape of each array that follows.
    #[serde(default)]
    instance: Vec<(String, Vec<usize>)>,
}

pub(super) struct Reply {
    pub(super) status: Status,
    pub(super) message: String,
    pub(super) arrived: Instant,
    pub(super) result: Option<Returned>,
    /// What a contender says of its solve, or the `value` of a measure.
    pub(super) report: Row,
    pub(super) instance: BTreeMap<String, ArrayD<f64>>,
}

/// The result of a solve, as it came.
pub(super) enum Returned {
    Dense(Array2<f64>),
    /// A row, a column and a value for each entry.
    Listed {
        shape: (usize, usize),
        numbers: Vec<f64>,
    },
}

impl Returned {
    /// Or what is wrong with its numbers.
    pub(super) fn plan(self) -> Result<Plan, String> {
        // An index that is no whole number from 0 lies outside any shape.
        let index = |value: f64| {
            if value >= 0.0 && value.fract() == 0.0 { value as usize } else { usize::MAX }
        };
        let plan = match self {
            Self::Dense(matrix) => Plan::try_from(matrix.view()),
            Self::Listed { shape, numbers } => {
                let triple = |entry: &[f64]| (index(entry[0]), index(entry[1]), entry[2]);
                Plan::from_entries(shape, numbers.chunks_exact(3).map(triple))
            }
        };
        plan.map_err(|error| error.to_string())
    }

    pub(super) fn matrix(self) -> Result<Array2<f64>, String> {
        match self {
            Self::Dense(matrix) if matrix.iter().all(|entry| entry.is_finite()) => Ok(matrix),
            _ => Err("its result must be a dense matrix of finite numbers".into()),
        }
    }
}

/// Why nothing more can be read.
pub(super) enum Breach {
    Closed,
    Garbled(String),
}

/// The next reply. A plan must have the problem's `shape`.
pub(super) fn read(stream: &mut impl BufRead, shape: (usize, usize)) -> Result<Reply, Breach> {
    let mut text = Vec::new();
    if !matches!(stream.take(LONGEST_LINE).read_until(b'\n', &mut text), Ok(1..)) {
        return Err(Breach::Closed);
    }
    let arrived = Instant::now();
    let header: Header = serde_json::from_slice(&text).map_err(|_| {
        let start: String = String::from_utf8_lossy(&text).trim().chars().take(60).collect();
        Breach::Garbled(format!(
            "it wrote {start:?} to standard output, which is no reply; print to standard error instead"
        ))
    })?;
    let result = header
        .shape
        .map(|shape_sent| read_result(stream, &shape_sent, header.entries, shape))
        .transpose()?;
    let mut instance = BTreeMap::new();
    for (name, shape) in header.instance {
        let array = read_array(stream, &name, shape)?;
        instance.insert(name, array);
    }
    let report = header.report.as_object().cloned().unwrap_or_default().into();
    Ok(Reply { status: header.status, message: header.message, arrived, result, report, instance })
}

fn read_array(
    stream: &mut impl Read,
    name: &str,
    shape: Vec<usize>,
) -> Result<ArrayD<f64>, Breach> {
    let count = shape.iter().copied().fold(1, usize::saturating_mul);
    if let Err(shortage) = ot_memory::check(8 * count as u128) {
        return Err(Breach::Garbled(format!("its array {name} {shortage}")));
    }
    let numbers = read_doubles(stream, count)?;
    ArrayD::from_shape_vec(shape, numbers).map_err(|error| Breach::Garbled(error.to_string()))
}

fn read_result(
    stream: &mut impl Read,
    found: &[usize],
    entries: Option<usize>,
    (n, m): (usize, usize),
) -> Result<Returned, Breach> {
    if found != [n, m] {
        return Err(Breach::Garbled(format!(
            "its plan has the shape {found:?}, but the cost's is [{n}, {m}]"
        )));
    }
    if let Some(count) = entries.filter(|&count| count > 2 * n * m) {
        return Err(Breach::Garbled(format!(
            "its plan lists {count} entries, but has room for {}",
            n * m
        )));
    }
    let numbers = read_doubles(stream, entries.map_or(n * m, |count| 3 * count))?;
    Ok(match entries {
        Some(_) => Returned::Listed { shape: (n, m), numbers },
        None => Returned::Dense(
            Array2::from_shape_vec((n, m), numbers).expect("n × m numbers were read"),
        ),
    })
}

fn read_doubles(stream: &mut impl Read, count: usize) -> Result<Vec<f64>, Breach> {
    let mut numbers = Vec::with_capacity(count);
    let mut piece = vec![[0; 8]; 1 << 13];
    while numbers.len() < count {
        let piece = &mut piece[..(count - numbers.len()).min(1 << 13)];
        stream.read_exact(piece.as_flattened_mut()).map_err(|_| Breach::Closed)?;
        doubles::decode(piece, &mut numbers);
    }
    Ok(numbers)
}

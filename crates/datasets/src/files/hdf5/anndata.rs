//! AnnData's `.h5ad`: sparse matrices, categorical columns, and the names of cells and genes.

use hdf5_reader::group::Group;

use super::arrays::{Decoder, damaged};
use super::attributes::{numbers, text};
use crate::error::Parsed;
use crate::files::sparse::Sparse;
use crate::files::variable::{Contents, Decode, Frame, Variable};

/// If the group is one matrix or column. A matrix is decoded only once it `is_named`.
pub(super) fn element(
    group: &Group,
    is_named: bool,
    decoder: &mut Decoder,
) -> Option<Parsed<Contents>> {
    // Files before AnnData 0.7 have the attributes of h5sparse.
    let kind =
        text(group.attribute("encoding-type").or_else(|_| group.attribute("h5sparse_format")));
    let shape = numbers(group.attribute("shape").or_else(|_| group.attribute("h5sparse_shape")));
    Some(match (kind.trim_end_matches("_matrix"), &shape[..]) {
        ("csr" | "csc", &[n, m]) if !is_named => {
            Ok(Contents::Unread(Some(vec![n as usize, m as usize])))
        }
        (form @ ("csr" | "csc"), &[n, m]) => {
            sparse(group, [n as usize, m as usize], form == "csr", decoder)
        }
        ("categorical", _) => categorical(group, decoder),
        _ => return None,
    })
}

fn part(group: &Group, name: &str, decoder: &mut Decoder) -> Parsed<Vec<f64>> {
    decoder.values(&group.dataset(name).map_err(damaged)?)
}

fn sparse(
    group: &Group,
    shape: [usize; 2],
    by_rows: bool,
    decoder: &mut Decoder,
) -> Parsed<Contents> {
    let [starts, indices, values] =
        ["indptr", "indices", "data"].map(|name| part(group, name, decoder));
    Sparse::compressed(shape, by_rows, &starts?, &indices?, &values?).map(Contents::Sparse)
}

fn categorical(group: &Group, decoder: &mut Decoder) -> Parsed<Contents> {
    let categories = decoder.names(group, "categories")?;
    let word = |code: f64| categories.get(code as usize).filter(|_| code >= 0.0).cloned();
    let words: Option<Vec<String>> = part(group, "codes", decoder)?.into_iter().map(word).collect();
    Ok(Contents::Text(
        words.ok_or("categories with a missing value (fill it in, or remove its row)")?,
    ))
}

/// Gives `X` and its layers the names of the cells and the genes, and an embedding those of the cells.
pub(super) fn with_names(
    variables: Vec<Variable>,
    root: &Group,
    decode: Decode,
    decoder: &mut Decoder,
) -> Vec<Variable> {
    let is_anndata = ["obs", "var"]
        .iter()
        .all(|name| root.group(name).is_ok_and(|frame| frame.attribute("_index").is_ok()));
    if !is_anndata || matches!(decode, Decode::All) {
        return variables;
    }
    let [cells, genes] = ["obs", "var"].map(|name| {
        let index = |frame: Group| decoder.names(&frame, &text(frame.attribute("_index"))).ok();
        root.group(name).ok().and_then(index).unwrap_or_default()
    });
    let named = |Variable { name, contents }| {
        let has_genes = name == "X" || name.starts_with("layers/");
        let Some(&[n, m]) = contents.shape().filter(|_| has_genes || name.starts_with("obsm/"))
        else {
            return Variable { name, contents };
        };
        let fitting =
            |names: &Vec<String>, fits: bool| if fits { names.clone() } else { Vec::new() };
        let names =
            [fitting(&cells, cells.len() == n), fitting(&genes, has_genes && genes.len() == m)];
        let frame = Frame { matrix: contents, names, is_main: name == "X", warning: None };
        Variable { name, contents: Contents::Frame(frame.into()) }
    };
    variables.into_iter().map(named).collect()
}

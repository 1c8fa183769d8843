use std::io::Write;
use std::path::Path;

use ndarray::array;
use ot_datasets::files::{
    FileSpec, read_labels, read_matrix, read_samples, read_vector, write_npy_header,
};
use proptest::prelude::*;

use crate::{seeded, with_file};

fn fixture(text: &str) -> FileSpec {
    FileSpec::parse_in(&Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures"), text).unwrap()
}

const MATRICES: [&str; 21] = [
    "v4.mat:X",
    "v4.mat:S",
    "coo.npz",
    "sparse.mtx",
    "dense.mtx",
    "f8.npy",
    "f4_big.npy",
    "f2.npy",
    "i2_big.npy",
    "u1.npy",
    "i8.npy",
    "fortran.npy",
    "arrays.npz",
    "sparse.npz",
    "plain.mat",
    "packed.mat:X",
    "packed.mat:s.inner,transpose=yes",
    "big-endian.mat",
    "nested.h5",
    "v73.mat:X",
    "v73.mat:S",
];
const LIBSVM: &str = "# two points\n+1 2:1 3:2 \n2.0 qid:4 1:30 3:5 # last\n";
const IDX: &[u8] = &[0, 0, 8, 2, 0, 0, 0, 2, 0, 0, 0, 3, 0, 1, 2, 30, 0, 5];

#[test]
fn every_format_gives_the_same_matrix_also_when_gzipped() {
    let expected = array![[0.0, 1.0, 2.0], [30.0, 0.0, 5.0]];
    for name in MATRICES {
        assert_eq!(read_matrix(&fixture(name)).unwrap().value, expected, "{name}");
        let mut packer = flate2::write::GzEncoder::new(Vec::new(), Default::default());
        packer.write_all(&std::fs::read(fixture(name).path).unwrap()).unwrap();
        let items = name.find(':').map_or("", |colon| &name[colon..]);
        assert_eq!(
            with_file(packer.finish().unwrap(), items, read_matrix).unwrap().value,
            expected,
            "{name}"
        );
    }
    assert_eq!(with_file(IDX, "", read_matrix).unwrap().value, expected);
    let libsvm = with_file(LIBSVM, "", |spec| read_samples(spec, None, &[])).unwrap().value;
    assert_eq!((libsvm.points, libsvm.labels), (expected, vec!["1".to_owned(), "2".to_owned()]));
}

#[test]
fn labels_are_found_by_their_length() {
    for name in
        ["arrays.npz", "plain.mat", "packed.mat", "nested.h5", "v73.mat", "v4.mat", "cells.mat"]
    {
        assert_eq!(read_labels(&fixture(name), 2).unwrap().value, ["cat", "dog"], "{name}");
    }
}

#[test]
fn only_the_named_variable_is_decoded_and_lzf_is_unpacked() {
    let matrix = read_matrix(&fixture("lzf.h5:X")).unwrap().value;
    assert_eq!(matrix.as_slice().unwrap(), [0.0, 1.0, 2.0, 30.0, 0.0, 5.0].repeat(100));
    let error = read_matrix(&fixture("lzf.h5")).unwrap_err().to_string();
    assert!(error.contains("'images' (an array of 1000×1000×1000)"), "{error}");
}

#[test]
fn the_layout_of_early_mat_files_is_read() {
    assert_eq!(read_vector(&fixture("old-layout.h5"), 3).unwrap().value, array![0.25, 0.5, 2.0]);
}

#[test]
fn byte_strings_are_labels_like_any_other() {
    assert_eq!(read_labels(&fixture("bytes.npy"), 2).unwrap().value, ["chêne", "1"]);
}

#[test]
fn what_cannot_be_read_is_explained() {
    for (name, message) in [
        ("packed.mat", "name one as FILE:NAME from 'X' (an array of 2×3)"),
        ("plain.mat:Y", "no variable 'Y'"),
        ("complex.npy", "not real numbers"),
        ("absent.npy", "absent.npy"),
    ] {
        let error = read_matrix(&fixture(name)).unwrap_err().to_string();
        assert!(error.contains(message), "{error}");
    }
    assert!(read_vector(&fixture("f8.npy"), 6).unwrap_err().to_string().contains("where a vector"));
}

#[test]
fn a_header_that_promises_too_much_is_refused_before_allocating() {
    for (shape, message) in
        [((40_000, 40_000), "promises 12800000000 bytes"), ((1 << 40, 1 << 40), "past the limit")]
    {
        let mut bytes = Vec::new();
        write_npy_header(&mut bytes, shape).unwrap();
        assert!(with_file(bytes, "", read_matrix).unwrap_err().to_string().contains(message));
    }
    assert!(
        with_file("1 99999999999:1\n", "", read_matrix)
            .unwrap_err()
            .to_string()
            .contains("past the limit")
    );
}

proptest! {
    #![proptest_config(seeded(3000))]

    /// Passes by not panicking. A cut NPY file must moreover be an error.
    #[test]
    fn damaged_files_never_panic(which in 0..MATRICES.len() + 2, cut: Option<prop::sample::Index>, changes in prop::collection::vec(any::<(prop::sample::Index, u8)>(), 0..4)) {
        let name = MATRICES.get(which).copied().unwrap_or("");
        let mut bytes = match which.checked_sub(MATRICES.len()) {
            None => std::fs::read(fixture(name).path).unwrap(),
            Some(0) => LIBSVM.into(),
            Some(_) => IDX.into(),
        };
        let len = bytes.len();
        changes.iter().for_each(|(place, byte)| bytes[place.index(len)] = *byte);
        bytes.truncate(cut.map_or(len, |cut| cut.index(len)));
        let result = with_file(bytes, "", |spec| (read_matrix(spec).is_ok(), read_labels(spec, 2).is_ok()));
        prop_assert!(!(result.0 && cut.is_some() && changes.is_empty() && name.ends_with(".npy")));
    }
}

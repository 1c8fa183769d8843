use std::io::Write;

use ndarray::array;
use ot_datasets::files::together::read_image;
use ot_datasets::files::{read_labels, read_matrix, read_samples, read_vector, write_npy_header};
use proptest::prelude::*;

use crate::{assert_refused, fixture, seeded, with_file};

const MATRICES: [&str; 23] = [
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
    "pandas.h5",
    "packed.nc:X",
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
fn a_frame_keeps_its_names_and_a_column_can_be_read_apart() {
    for name in ["pandas.h5", "cells.h5ad.gz", "cells.h5ad.gz:layers/counts"] {
        let loaded = read_samples(&fixture(name), None, &[]).unwrap();
        assert_eq!(loaded.value.points, array![[0.0, 1.0, 2.0], [30.0, 0.0, 5.0]], "{name}");
        assert_eq!(loaded.value.point_names, ["p", "q"], "{name}");
        assert_eq!(loaded.value.feature_names, ["x", "y", "z"], "{name}");
    }
    let weights = fixture("pandas.h5:frame/z");
    assert_eq!(read_vector(&weights, 2).unwrap().value, array![2.0, 5.0]);
    let others = read_samples(&fixture("pandas.h5"), None, &[&weights]).unwrap().value;
    assert_eq!(others.feature_names, ["x", "y"]);
}

#[test]
fn the_other_parts_of_an_h5ad_are_read_by_name() {
    let embedding = read_matrix(&fixture("cells.h5ad.gz:obsm/X_pca")).unwrap().value;
    assert_eq!(embedding, array![[7.0, 8.0], [37.0, 7.0]]);
    assert_eq!(read_labels(&fixture("cells.h5ad.gz:obs/type"), 2).unwrap().value, ["cat", "dog"]);
}

#[test]
fn netcdfs_missing_values_need_a_choice() {
    assert_refused(read_matrix(&fixture("packed.nc:gaps")), "absent=zero");
    let image = read_image(&fixture("packed.nc:gaps,absent=zero")).unwrap().value;
    assert_eq!(image, array![[0.0, 1.0, 2.0], [30.0, 0.0, 5.0]].into_dyn());
}

#[test]
fn a_long_user_block_a_hash_in_a_name_and_python_2_are_no_obstacle() {
    let expected = array![[0.0, 1.0, 2.0], [30.0, 0.0, 5.0]];
    assert_eq!(read_matrix(&fixture("user-block.h5.gz")).unwrap().value, expected);
    let mut bytes = std::fs::read(fixture("f8.npy").path).unwrap();
    let shape = bytes.windows(6).position(|part| part == b"(2, 3)").unwrap();
    bytes.splice(shape..shape + 11, *b"(2L, 3L), }");
    assert_eq!(with_file(bytes, "", read_matrix).unwrap().value, expected);
}

#[test]
fn a_format_that_is_not_read_is_named() {
    for (signature, ending) in [
        (&b"II*\0"[..], ".tif"),
        (b"\xff\xd8\xff\xe0\0\x10JFIF", ".jpg"),
        (b"PAR1", ".parquet"),
        (b"ARROW1", ".arrow"),
        (b"\xfd7zXZ\0", ".xz"),
    ] {
        assert_refused(with_file([signature, &[0, 1, 200, 3]].concat(), "", read_matrix), ending);
    }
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

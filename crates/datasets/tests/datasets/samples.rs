use std::collections::HashSet;

use ndarray::{Array2, Axis, array, s};
use ot_datasets::generators::{Component, Mixture, gaussian_histogram};
use ot_datasets::real::{sentences, word_vectors};
use ot_datasets::{Normalize, Samples};
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use crate::with_file;

#[test]
fn a_mixture_has_its_shares_and_moments() {
    let mut slanted = Component::new(vec![3.0, 3.0], 2.0);
    (slanted.correlation, slanted.share) = (-0.8, 2);
    let samples = Mixture::try_from(vec![Component::new(vec![0.0, 0.0], 0.0), slanted])
        .unwrap()
        .sample(30_000, &mut ChaCha8Rng::seed_from_u64(0));
    assert_eq!(samples.classes().values().map(Vec::len).collect::<Vec<_>>(), [10_000, 20_000]);
    let centred = &samples.points.slice(s![10_000.., ..]) - 3.0;
    assert!(
        (centred.t().dot(&centred) / 20_000.0 - array![[4.0, -3.2], [-3.2, 4.0]])
            .iter()
            .all(|error| error.abs() < 0.15)
    );
    assert!(Mixture::try_from(vec![Component::new(vec![0.0], -1.0)]).is_err());
}

#[test]
fn a_histogram_has_mass_one_and_no_empty_bin() {
    let histogram = gaussian_histogram(100, &mut ChaCha8Rng::seed_from_u64(0));
    assert!((histogram.sum() - 1.0).abs() < 1e-14 && histogram.iter().all(|&mass| mass >= 1e-4));
}

#[test]
fn resizing_averages_by_area() {
    let image = Samples::new(Array2::from_shape_fn((1, 25), |(_, pixel)| pixel as f64), Vec::new())
        .unwrap();
    // Of the central 3×3, the first new pixel covers 6 whole, 7 and 11 by half, and 12 by a quarter.
    assert!(
        (image.resize(Some(3), 2).unwrap().points - array![[8.0, 28.0 / 3.0, 44.0 / 3.0, 16.0]])
            .iter()
            .all(|error| error.abs() < 1e-12)
    );
    assert!(image.resize(Some(6), 2).is_err());
}

#[test]
fn draws_and_normalisation() {
    let mut samples = Samples::new(
        array![[3.0, 4.0], [0.0, 0.0], [6.0, 8.0]],
        ["a", "b", "a"].map(String::from).into(),
    )
    .unwrap();
    assert_eq!(samples.first_per_class(1).unwrap().points, array![[3.0, 4.0], [0.0, 0.0]]);
    assert!(samples.first_per_class(2).unwrap_err().to_string().contains("class 'b'"));
    samples.normalize(Normalize::UnitLength);
    assert_eq!(samples.points, array![[0.6, 0.8], [0.0, 0.0], [0.6, 0.8]]);
    samples.normalize(Normalize::ZScore);
    assert!(
        samples
            .points
            .std_axis(Axis(0), 0.0)
            .iter()
            .all(|deviation| (deviation - 1.0).abs() < 1e-12)
    );
}

#[test]
fn esnli_columns_are_found_by_name() {
    let csv = "WorkerId,Sentence2_marked_1,gold_label,Sentence1_marked_1\nw,\" A *dog,* asleep\",entailment,The man's *T-shirt.*\n";
    let pairs = with_file(csv, "", |spec| sentences::read_csv(&spec.path)).unwrap();
    let spell = |tokens: &[sentences::Token]| {
        tokens
            .iter()
            .map(|token| token.word.clone() + if token.highlighted { "!" } else { "" })
            .collect::<Vec<_>>()
            .join(" ")
    };
    assert_eq!(
        [pairs[0].label.clone(), spell(&pairs[0].premise), spell(&pairs[0].hypothesis)],
        ["entailment", "the man t! shirt!", "a dog! asleep"]
    );
    assert!(
        with_file("a,b\n1,2\n", "", |spec| sentences::read_csv(&spec.path))
            .unwrap_err()
            .to_string()
            .contains("gold_label")
    );
}

#[test]
fn word_vectors_in_both_forms_keep_only_the_wanted_words() {
    let read = |text: &str| {
        with_file(text, "", |spec| {
            word_vectors::read(&spec.path, &HashSet::from(["\"", "at", "absent"]))
        })
    };
    for text in [
        "the 1 2\n\" 3 4e-1\nat x@y.z 0 0\nat 5 6\n",
        "3 2\r\nthe 1 2 \r\n\" 3 0.4 \r\nat 5 6 \r\n",
    ] {
        assert_eq!(
            read(text).unwrap(),
            [("\"".to_owned(), vec![3.0, 0.4]), ("at".to_owned(), vec![5.0, 6.0])].into()
        );
    }
    assert!(read("the 1 2\nat 5\n").unwrap_err().to_string().contains("line 2"));
}

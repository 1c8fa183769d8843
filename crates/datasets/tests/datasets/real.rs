//! The real sets, from the folder in `OT_DATA_DIR`.

use ndarray::Axis;
use ot_datasets::real::{Integrity, Located, Store};
use ot_datasets::{Normalize, Samples};

fn store() -> Store {
    Store::open(std::env::var("OT_DATA_DIR").expect("OT_DATA_DIR names the data folder")).unwrap()
}

/// Every form of the set that is present.
fn forms(store: &Store, name: &str) -> Vec<Located> {
    let Some(first) = store.locate(name) else { return Vec::new() };
    let in_form = |form: &ot_datasets::real::Form| {
        let mut located = first.clone();
        (located.form, located.paths) =
            (form.clone(), form.files.iter().map(|path| store.folder().join(path)).collect());
        located
    };
    first
        .set
        .forms
        .iter()
        .map(in_form)
        .filter(|located| located.paths.iter().all(|path| path.exists()))
        .collect()
}

#[test]
fn another_set_under_a_known_name_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::create_dir_all(folder.path().join("mnist")).unwrap();
    for name in ["train-images-idx3", "train-labels-idx1", "t10k-images-idx3", "t10k-labels-idx1"] {
        std::fs::write(
            folder.path().join(format!("mnist/{name}-ubyte")),
            [0, 0, 8, 1, 0, 0, 0, 1, 7],
        )
        .unwrap();
    }
    let error = Store::open(folder.path())
        .unwrap()
        .locate("mnist-test")
        .unwrap()
        .samples()
        .unwrap_err()
        .to_string();
    assert!(error.contains("train-images-idx3-ubyte: it has 9 bytes"), "{error}");
}

#[test]
#[ignore = "needs the real data sets in OT_DATA_DIR"]
fn present_files_have_their_checksums_and_present_sets_their_counts() {
    let store = store();
    for file in store.catalogue().collections().iter().flat_map(|collection| &collection.files) {
        assert_ne!(store.verify(file).unwrap(), Integrity::Different, "{}", file.path);
    }
    // Loading checks the shape and the class sizes.
    let loaded = store
        .catalogue()
        .sets()
        .filter(|(_, set)| set.shape.is_some())
        .flat_map(|(_, set)| forms(&store, &set.name))
        .map(|located| located.samples().unwrap());
    assert!(loaded.count() >= 20);
}

#[test]
#[ignore = "needs the real data sets in OT_DATA_DIR"]
fn all_forms_of_a_digit_set_have_the_same_mean_images() {
    let store = store();
    let means = |samples: &Samples| {
        samples
            .classes()
            .values()
            .map(|members| samples.select(members).points.mean_axis(Axis(0)).unwrap())
            .collect::<Vec<_>>()
    };
    for name in ["usps-train", "usps-test", "jda-mnist", "jda-usps"] {
        let forms = forms(&store, name);
        assert!(forms.len() >= 3, "{name}");
        let first = means(&forms[0].samples().unwrap());
        for located in &forms[1..] {
            let tolerance = if located.form.files[0].ends_with(".bz2") { 0.08 } else { 1e-3 };
            for (found, expected) in means(&located.samples().unwrap()).iter().zip(&first) {
                assert!(
                    (found - expected).abs().mean().unwrap() < tolerance,
                    "{:?}",
                    located.paths
                );
            }
        }
    }
}

#[test]
#[ignore = "needs the real data sets in OT_DATA_DIR"]
fn pie_from_jpeg_gives_its_known_nearest_neighbour_accuracies() {
    let accuracies = [
        [100.0, 26.2, 26.8, 31.1, 17.3],
        [24.4, 100.0, 45.6, 53.1, 25.7],
        [21.1, 40.8, 100.0, 46.5, 25.8],
        [33.6, 61.7, 71.8, 100.0, 38.4],
        [18.7, 24.7, 28.9, 32.0, 100.0],
    ];
    let poses = ["05", "07", "09", "27", "29"].map(|pose| {
        let mut samples = forms(&store(), &format!("pie-{pose}"))
            .into_iter()
            .find(|located| located.form.stand_in.is_some())
            .unwrap()
            .samples()
            .unwrap();
        samples.normalize(Normalize::UnitLength);
        samples
    });
    for (source, target) in (0..5)
        .flat_map(|source| (0..5).map(move |target| (source, target)))
        .filter(|(source, target)| source != target)
    {
        let similarity = poses[target].points.dot(&poses[source].points.t());
        let nearest = similarity
            .rows()
            .into_iter()
            .map(|row| (0..row.len()).max_by(|&p, &q| row[p].total_cmp(&row[q])).unwrap());
        let hits = nearest
            .zip(&poses[target].labels)
            .filter(|&(point, label)| poses[source].labels[point] == *label)
            .count();
        assert!(
            (100.0 * hits as f64 / similarity.nrows() as f64 - accuracies[source][target]).abs()
                < 0.051,
            "{source} to {target}"
        );
    }
}

#[test]
#[ignore = "needs the real data sets in OT_DATA_DIR"]
fn sentence_sets_have_their_sizes() {
    let store = store();
    assert_eq!(store.locate("snli-test").unwrap().sentence_pairs().unwrap().len(), 9824);
    let highlighted = store.locate("esnli-test").unwrap().sentence_pairs().unwrap();
    assert!(
        [912, 9824].contains(&highlighted.len())
            && highlighted[0].hypothesis.iter().any(|token| token.highlighted)
    );
}

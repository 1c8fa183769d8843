//! Pictures and volumes.

use ndarray::{Array2, array};
use ot_datasets::files::read_matrix;
use ot_datasets::files::together::read_image;

use crate::{assert_refused, assert_warns, fixture};

fn red() -> Array2<f64> {
    array![[0.0, 1.0, 2.0], [30.0, 0.0, 5.0]]
}

#[test]
fn an_image_has_one_mass_for_each_pixel() {
    for name in [
        "grey.png",
        "deep.png",
        "colour.png:image=red",
        "palette.png:image=red",
        "colour.npy:image=red",
    ] {
        assert_eq!(read_image(&fixture(name)).unwrap().value, red().into_dyn(), "{name}");
    }
    let grey = read_image(&fixture("colour.png:image=grey")).unwrap().value;
    assert!((grey[[1, 0]] - (0.299 * 30.0 + 0.587 * 60.0 + 0.114 * 9.0)).abs() < 1e-12);
}

#[test]
fn colours_need_a_choice_and_a_volume_keeps_its_axes() {
    assert_refused(read_image(&fixture("colour.png")), "image=grey");
    assert_refused(read_image(&fixture("colour.npy")), "image=volume");
    assert_eq!(read_image(&fixture("colour.npy:image=volume")).unwrap().value.shape(), [2, 3, 3]);
    assert_eq!(read_image(&fixture("volume.npy")).unwrap().value.shape(), [2, 3, 2]);
}

#[test]
fn as_points_a_colour_image_is_its_colours() {
    let colours: Vec<[f64; 3]> = red().iter().map(|&red| [red, 2.0 * red, 9.0]).collect();
    for name in ["colour.png", "palette.png", "colour.npy:image=colours"] {
        assert_eq!(read_matrix(&fixture(name)).unwrap().value, Array2::from(colours.clone()));
    }
    assert_warns(&read_matrix(&fixture("colour.npy")).unwrap(), "image=colours");
}

//! Pictures and volumes: a PNG, or an array with three axes.

use std::io::Cursor;

use ndarray::{Array2, Array3, ArrayD, Axis};

use super::notes::Notes;
use super::spec::Reading;
use super::variable::Contents;
use super::{FileSpec, numbers};
use crate::error::Parsed;

pub(super) const PNG_MAGIC: &[u8] = b"\x89PNG\r\n\x1a\n";
const ALPHA: usize = 3;
/// The shares of red, green and blue in grey, by ITU-R BT.601.
const LUMA: [f64; 3] = [0.299, 0.587, 0.114];
const CHOICES: &str = ":image=grey, red, green or blue";

pub(crate) struct Picture {
    /// Rows, columns and channels: red, green, blue and perhaps alpha, or one that is grey.
    values: Array3<f64>,
}

impl Picture {
    /// Its values run from 0 to 255, whatever its depth.
    pub(super) fn of_png(bytes: &[u8]) -> Parsed<Self> {
        let damaged = |error| format!("its PNG data is damaged ({error})");
        let mut decoder =
            png::Decoder::new_with_limits(Cursor::new(bytes), png::Limits { bytes: usize::MAX });
        decoder.set_transformations(png::Transformations::EXPAND);
        let header = decoder.read_header_info().map_err(damaged)?;
        let (height, width) = (header.height as usize, header.width as usize);
        numbers::storable(&[height, width, 5])?;
        let mut reader = decoder.read_info().map_err(damaged)?;
        let mut bytes = vec![0; reader.output_buffer_size().unwrap_or(0)];
        let frame = reader.next_frame(&mut bytes).map_err(damaged)?;
        if (frame.height as usize, frame.width as usize) != (height, width) {
            return Err("it is an animation; save one frame".into());
        }
        let stored = frame.color_type.samples();
        // Grey with alpha becomes colour with alpha.
        let channels: &[usize] = if stored == 2 { &[0, 0, 0, 1] } else { &[0, 1, 2, 3][..stored] };
        let value = |(row, column, channel): (usize, usize, usize)| {
            let place = (row * width + column) * stored + channels[channel];
            match frame.bit_depth {
                png::BitDepth::Sixteen => {
                    f64::from(u16::from_be_bytes([bytes[2 * place], bytes[2 * place + 1]])) / 257.0
                }
                _ => f64::from(bytes[place]),
            }
        };
        Ok(Self { values: Array3::from_shape_fn((height, width, channels.len()), value) })
    }

    fn of_array(array: ArrayD<f64>) -> Parsed<Self> {
        let shape = array.shape().to_vec();
        let array = if array.ndim() == 2 { array.insert_axis(Axis(2)) } else { array };
        match array.into_dimensionality::<ndarray::Ix3>() {
            Ok(values) if matches!(values.dim().2, 1 | 3 | 4) => Ok(Self { values }),
            _ => Err(format!(
                "its shape {shape:?} is not that of an image, whose last axis has 1, 3 or 4 channels"
            )),
        }
    }

    fn channel(&self, channel: usize) -> Parsed<Array2<f64>> {
        match (self.values.dim().2, channel) {
            (1 | 3, ALPHA) => Err("the image has no alpha channel".into()),
            (count, _) => Ok(self.values.index_axis(Axis(2), channel.min(count - 1)).to_owned()),
        }
    }

    fn is_grey(&self) -> bool {
        self.values
            .lanes(Axis(2))
            .into_iter()
            .all(|pixel| pixel.iter().take(3).all(|&value| value == pixel[0]))
    }

    fn is_opaque(&self) -> bool {
        self.channel(ALPHA)
            .ok()
            .is_none_or(|alpha| alpha.iter().all(|&value| value == alpha[[0, 0]]))
    }

    fn warn_of_transparency(&self, spec: &FileSpec, notes: &mut Notes) {
        if spec.image.is_none() && !self.is_opaque() {
            notes.warn("the image's transparency is ignored; add :image=alpha to read it, or :image=grey or :image=colours");
        }
    }

    /// One number for each pixel.
    pub(super) fn plane(&self, spec: &FileSpec, notes: &mut Notes) -> Parsed<Array2<f64>> {
        self.warn_of_transparency(spec, notes);
        match spec.image {
            Some(Reading::Channel(channel)) => self.channel(channel),
            _ if self.is_grey() => self.channel(0),
            Some(Reading::Grey) => Ok(self.values.map_axis(Axis(2), |pixel| {
                pixel.iter().zip(LUMA).map(|(value, share)| value * share).sum()
            })),
            _ => Err(format!(
                "it is a colour image, but each pixel needs one number; add {CHOICES} to its name"
            )),
        }
    }

    /// A point for each pixel, row by row: its colour, or the one number that is asked for.
    pub(super) fn cloud(&self, spec: &FileSpec, notes: &mut Notes) -> Parsed<Array2<f64>> {
        let (height, width, channels) = self.values.dim();
        let is_plane = matches!(spec.image, Some(Reading::Grey | Reading::Channel(_)));
        if is_plane || (channels == 1 && spec.image != Some(Reading::Colours)) {
            notes.say(format!("the values of {height}×{width} pixels"));
            return Ok(self.plane(spec, notes)?.into_flat().insert_axis(Axis(1)));
        }
        self.warn_of_transparency(spec, notes);
        notes.say(format!("the red, green and blue of {height}×{width} pixels"));
        let value = |(pixel, channel): (usize, usize)| {
            self.values[[pixel / width, pixel % width, channel.min(channels - 1)]]
        };
        Ok(Array2::from_shape_fn((height * width, 3), value))
    }
}

/// Without the axes of length 1 that keep it from being a matrix, such as one step in time.
fn squeezed(contents: Contents) -> Parsed<ArrayD<f64>> {
    let Contents::Numbers { mut shape, values } = contents else {
        return Err(contents.refusal("an image"));
    };
    while let Some(axis) = shape.iter().position(|&len| len == 1).filter(|_| shape.len() > 2) {
        shape.remove(axis);
    }
    ArrayD::from_shape_vec(shape, values).map_err(|error| error.to_string())
}

/// An array as points. Its further axes are flattened, as suits a stack of images, unless the user says that it is one image.
pub(super) fn cloud_or_matrix(
    contents: Contents,
    spec: &FileSpec,
    notes: &mut Notes,
) -> Parsed<Array2<f64>> {
    match (spec.image, contents.shape()) {
        (Some(Reading::Grey | Reading::Channel(_) | Reading::Colours), _) => return Picture::of_array(squeezed(contents)?)?.cloud(spec, notes),
        (None, Some([_, _, 3 | 4])) => notes.warn(
            "it is read with a point in each row, but may be a colour image; add :image=colours for its cloud of colours, or :image=no",
        ),
        _ => {}
    }
    contents.into_matrix(spec.absent_value(), notes)
}

/// An array as the masses of pixels or voxels.
pub(super) fn masses(
    contents: Contents,
    spec: &FileSpec,
    notes: &mut Notes,
) -> Parsed<ArrayD<f64>> {
    let array = squeezed(contents)?;
    let described = array.shape().iter().map(usize::to_string).collect::<Vec<_>>().join("×");
    let doubt = format!(
        "its array of {described} may be a colour image or a volume; add {CHOICES} to its name, or :image=volume"
    );
    match (spec.image, array.shape()) {
        (_, [_, _]) | (Some(Reading::Volume), [_, _, _]) => {}
        (Some(_), [_, _, _]) => {
            return Ok(Picture::of_array(array)?.plane(spec, notes)?.into_dyn());
        }
        (None, [_, _, 3]) => return Err(doubt),
        (None, [_, _, 4]) if Picture::of_array(array.clone())?.is_opaque() => return Err(doubt),
        (None, [_, _, 4] | [3, _, _]) => notes.warn(doubt + "; it is read as a volume"),
        (None, [_, _, _]) => {}
        _ => {
            return Err(format!(
                "its array of {described} is neither an image nor a volume; save one of those"
            ));
        }
    }
    Ok(array)
}

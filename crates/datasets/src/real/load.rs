//! Reads a located set of labelled points, and checks that it is that set.

use ndarray::Array2;

use super::Located;
use crate::error::Parsed;
use crate::files::notes::Notes;
use crate::files::source::Source;
use crate::files::variable::{Decode, Variable};
use crate::files::{FileSpec, bytes, read_samples};
use crate::{Error, Result, Samples};

/// Of MNIST's training images and labels, and of its test images and labels, with their headers.
const MNIST_BYTES: [u64; 4] = [47_040_016, 60_008, 7_840_016, 10_008];

impl Located {
    /// The points and labels. Images come row by row with pixels in `[0, 1]`, and digits are
    /// labelled with their value, whatever the file's conventions.
    ///
    /// # Errors
    /// If the set has no points, a file is damaged, or its counts are not the set's.
    pub fn samples(&self) -> Result<Samples> {
        let shape = self.set.shape.ok_or_else(|| {
            Error::invalid(format!("the set '{}' holds text or images, not points", self.set.name))
        })?;
        let path = &self.paths[0];
        let (mut points, labels) = if self.paths.len() == MNIST_BYTES.len() {
            self.mnist(shape.0)?
        } else {
            self.read(shape)?
        };
        if points.dim() != shape {
            return Err(Error::format(path)(format!(
                "it holds {}×{} values, but {} is {}×{}",
                points.nrows(),
                points.ncols(),
                self.set.name,
                shape.0,
                shape.1
            )));
        }
        if let Some((black, white)) = self.form.pixel_range {
            points.mapv_inplace(|value| (value - black) / (white - black));
        }
        if self.form.transposed_images {
            let side = shape.1.isqrt();
            points = Array2::from_shape_fn(shape, |(i, pixel)| {
                points[[i, pixel % side * side + pixel / side]]
            });
        }
        let labels = self.checked_labels(&labels).map_err(Error::format(path))?;
        Samples::new(points, labels)
    }

    fn read(&self, shape: (usize, usize)) -> Result<(Array2<f64>, Vec<f64>)> {
        let spec = FileSpec::new(&self.paths[0]);
        let samples = match self.form.label_column {
            Some(column) => {
                let mut labels = spec.clone();
                labels.name = Some(column.to_string());
                read_samples(&spec, Some(&labels), &[])?.value
            }
            None => match Source::decode(&spec, Decode::All)? {
                Source::Variables(variables) => {
                    return by_shape(variables, shape).map_err(Error::format(&spec.path));
                }
                mut libsvm @ Source::Libsvm(_) => libsvm
                    .points(&spec, &Default::default(), &mut Notes::default())
                    .map_err(Error::format(&spec.path))?,
                Source::Table(_) | Source::Picture(_) => {
                    return Err(Error::format(&spec.path)(format!(
                        "it is plain text or a picture, not the set {}; fetch it again",
                        self.set.name
                    )));
                }
            },
        };
        Ok((
            samples.points,
            samples.labels.iter().map(|label| label.parse().unwrap_or(f64::NAN)).collect(),
        ))
    }

    /// The `mnist` crate reads only unpacked files, and a data folder is never written to when it is read.
    fn mnist(&self, count: usize) -> Result<(Array2<f64>, Vec<f64>)> {
        let scratch = tempfile::tempdir().map_err(Error::io(&std::env::temp_dir()))?;
        let mut files = Vec::new();
        for (path, expected) in self.paths.iter().zip(MNIST_BYTES) {
            let mut plain = path.clone();
            if bytes::open(path)?.1 {
                plain = scratch.path().join(files.len().to_string());
                std::fs::write(&plain, bytes::read(path)?).map_err(Error::io(&plain))?;
            }
            let size = plain.metadata().map_err(Error::io(path))?.len();
            if size != expected {
                return Err(Error::format(path)(format!(
                    "it has {size} bytes, but MNIST's has {expected}; fetch it again"
                )));
            }
            let not_utf8 =
                |_| Error::format(path)("the folder's name is not UTF-8; use another".into());
            files.push(plain.into_os_string().into_string().map_err(not_utf8)?);
        }
        let mut builder = mnist::MnistBuilder::new();
        builder.base_path("").label_format_digit();
        builder.training_images_filename(&files[0]).training_labels_filename(&files[1]);
        builder.test_images_filename(&files[2]).test_labels_filename(&files[3]);
        let damaged = |_| {
            Error::format(&self.paths[0])(
                "one of MNIST's files is damaged; fetch them again".into(),
            )
        };
        let mnist = std::panic::catch_unwind(|| builder.finalize()).map_err(damaged)?;
        let (images, labels) = if count == mnist.tst_lbl.len() {
            (mnist.tst_img, mnist.tst_lbl)
        } else {
            (mnist.trn_img, mnist.trn_lbl)
        };
        let points = Array2::from_shape_fn((labels.len(), 784), |(image, pixel)| {
            images[784 * image + pixel].into()
        });
        Ok((points, labels.into_iter().map(f64::from).collect()))
    }

    fn checked_labels(&self, stored: &[f64]) -> Parsed<Vec<String>> {
        if let Some(label) =
            stored.iter().find(|label| !(0.0..1000.0).contains(*label) || label.fract() != 0.0)
        {
            return Err(format!("it has the label {label}, where class numbers are expected"));
        }
        let labels: Vec<usize> = stored
            .iter()
            .map(
                |&label| {
                    if self.form.ten_means_zero { label as usize % 10 } else { label as usize }
                },
            )
            .collect();
        let (first, last) =
            (*labels.iter().min().unwrap_or(&0), *labels.iter().max().unwrap_or(&0));
        let mut sizes = vec![0; last + 1 - first];
        labels.iter().for_each(|label| sizes[label - first] += 1);
        let set = &self.set;
        if (!set.class_sizes.is_empty() && sizes != set.class_sizes)
            || set.classes.is_some_and(|classes| sizes.len() != classes)
        {
            return Err(format!(
                "its classes have the sizes {sizes:?}, which are not those of {}; it is another set, or damaged",
                set.name
            ));
        }
        Ok(labels.iter().map(|label| (label - first + set.first_label).to_string()).collect())
    }
}

/// Copies in circulation differ in their variables' names and orientation, but not in their sizes.
fn by_shape(variables: Vec<Variable>, (n, d): (usize, usize)) -> Parsed<(Array2<f64>, Vec<f64>)> {
    let (mut points, mut labels) = (None, None);
    for Variable { contents, .. } in variables {
        let Some(shape) = contents.shape().map(<[usize]>::to_vec) else { continue };
        if contents.vector_length() == Some(n) && labels.is_none() {
            labels = Some(contents.into_vector()?);
        } else if shape == [d, n] && points.is_none() {
            points = Some(
                contents
                    .into_matrix(0.0, &mut Notes::default())?
                    .t()
                    .as_standard_layout()
                    .into_owned(),
            );
        } else if shape.first() == Some(&n)
            && shape.iter().product::<usize>() == n * d
            && points.is_none()
        {
            points = Some(contents.into_matrix(0.0, &mut Notes::default())?);
        }
    }
    points.zip(labels).ok_or_else(|| {
        format!("it does not hold {n}×{d} features and {n} labels; it is another set, or damaged")
    })
}

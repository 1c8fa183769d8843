//! Missing and packed values, by the attributes of NetCDF and its CF conventions.

use hdf5_reader::Dataset;

use super::attributes::{number_type, numbers, text};
use crate::error::Parsed;
use crate::files::numbers::{NumberClass, Type};

pub(super) fn is_only_a_dimension(dataset: &Dataset) -> bool {
    text(dataset.attribute("NAME"))
        .starts_with("This is a netCDF dimension but not a netCDF variable")
}

/// What NetCDF writes in place of a missing value, unless the variable names another. Bytes have none.
fn default_fill(stored: Type) -> Option<f64> {
    let values = 256_f64.powi(stored.bytes as i32);
    match stored.kind {
        NumberClass::Float => Some(9.969_209_968_386_869e36),
        _ if stored.bytes == 1 => None,
        NumberClass::Signed => Some(1.0 - values / 2.0),
        NumberClass::Unsigned => Some(values - 1.0),
    }
}

/// The values that the stored ones stand for, with `absent` for those that are missing.
pub(super) fn unpacked(
    mut values: Vec<f64>,
    dataset: &Dataset,
    is_netcdf: bool,
    absent: Option<f64>,
) -> Parsed<Vec<f64>> {
    let stated = |name: &str| numbers(dataset.attribute(name));
    let stored = number_type(dataset.dtype())?;
    let mut fills = stated("_FillValue");
    if fills.is_empty() && (is_netcdf || dataset.attribute("_Netcdf4Dimid").is_ok()) {
        fills.extend(default_fill(stored));
    }
    fills.extend(stated("missing_value"));
    let is_unsigned =
        stored.kind == NumberClass::Signed && text(dataset.attribute("_Unsigned")) == "true";
    let meant = |value: f64| {
        if is_unsigned && value < 0.0 { value + 256_f64.powi(stored.bytes as i32) } else { value }
    };
    let range = stated("valid_range");
    let least = range
        .first()
        .or(stated("valid_min").first())
        .map_or(f64::NEG_INFINITY, |&least| meant(least));
    let most =
        range.get(1).or(stated("valid_max").first()).map_or(f64::INFINITY, |&most| meant(most));
    let scale = stated("scale_factor").first().copied().unwrap_or(1.0);
    let offset = stated("add_offset").first().copied().unwrap_or(0.0);

    let mut missing = 0;
    for value in &mut values {
        let is_fill = fills.iter().any(|fill| fill == value || (fill.is_nan() && value.is_nan()));
        if is_fill || meant(*value) < least || meant(*value) > most {
            missing += 1;
            *value = absent.unwrap_or(f64::NAN);
        } else {
            *value = meant(*value) * scale + offset;
        }
    }
    if missing > 0 && absent.is_none() {
        return Err(format!(
            "missing values ({missing} are the fill value or outside the valid range; add :absent=zero to the file's name to count them as 0)"
        ));
    }
    Ok(values)
}

//! The attributes in which a file says what it holds.

use hdf5_reader::error::{ByteOrder, Error};
use hdf5_reader::{Attribute, Datatype};

use crate::error::Parsed;
use crate::files::numbers::{NumberClass, Type};

pub(super) fn number_type(datatype: &Datatype) -> Parsed<Type> {
    let (kind, size, order) = match *datatype {
        Datatype::Enum { ref base, .. } => return number_type(base),
        Datatype::FloatingPoint { size, byte_order, .. } => (NumberClass::Float, size, byte_order),
        Datatype::FixedPoint { size, signed: true, byte_order, .. } => {
            (NumberClass::Signed, size, byte_order)
        }
        Datatype::FixedPoint { size, byte_order, .. } => (NumberClass::Unsigned, size, byte_order),
        _ => return Err("values that are not plain real numbers".into()),
    };
    Ok(Type { kind, bytes: size.into(), big_endian: order == ByteOrder::BigEndian })
}

/// Empty if there is no such attribute.
pub(super) fn text(attribute: Result<Attribute, Error>) -> String {
    attribute.and_then(|attribute| attribute.read_string()).unwrap_or_default()
}

/// Likewise.
pub(super) fn numbers(attribute: Result<Attribute, Error>) -> Vec<f64> {
    let read = |attribute: Attribute| {
        let count = attribute.num_elements().ok()? as usize;
        number_type(&attribute.datatype).ok()?.decode(&attribute.raw_data, count).ok()
    };
    attribute.ok().and_then(read).unwrap_or_default()
}

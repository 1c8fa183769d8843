//! A config in JSON, which has no infinity or NaN. Such a number is stored as `{"$float": "inf"}`.

use ot_records::settings::replace_values;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use toml::{Table, Value};

const KEY: &str = "$float";

pub(super) fn serialize<S: Serializer>(config: &Table, serializer: S) -> Result<S::Ok, S::Error> {
    let wrapped = |value: &Value| {
        let number = value.as_float().filter(|number| !number.is_finite())?;
        Some(Table::from_iter([(KEY.to_owned(), number.to_string().into())]).into())
    };
    let mut config = config.clone();
    replace_values(&mut config, &wrapped);
    config.serialize(serializer)
}

pub(super) fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Table, D::Error> {
    let unwrapped = |value: &Value| value.get(KEY)?.as_str()?.parse().ok().map(Value::Float);
    let mut config = Table::deserialize(deserializer)?;
    replace_values(&mut config, &unwrapped);
    Ok(config)
}

//! The earlier reading of a revised claim stays, as a control.

use ot_records::settings::{Fault, typed};
use toml::{Table, Value};

use super::claims::{Claim, Origin};

/// A control for each of the config's claims that says what it was.
pub(super) fn earlier_readings(config: &Table) -> Result<Vec<Claim>, Fault> {
    let written = config.get("claims").and_then(Value::as_array).into_iter().flatten();
    let mut controls = Vec::new();
    for (place, claim) in written.enumerate() {
        let was = claim.get("revised").and_then(|revised| revised.get("was")?.as_table());
        let (Some(claim), Some(was)) = (claim.as_table(), was) else { continue };
        let control: Claim = typed(as_it_was(claim.clone(), was), &[])
            .map_err(|fault| fault.within(&["claims", &place.to_string(), "revised", "was"]))?;
        controls.push(Claim {
            claim: format!("As first judged: {}", control.claim),
            origin: Origin::Control,
            source: String::new(),
            is_earlier_reading: true,
            ..control
        });
    }
    Ok(controls)
}

/// The keys of a measure change one by one.
fn as_it_was(mut claim: Table, was: &Table) -> Table {
    for key in ["revised", "headline", "summary", "departure", "note"] {
        claim.remove(key);
    }
    for (key, value) in was.clone() {
        match (claim.get_mut(&key), value) {
            (Some(Value::Table(measure)), Value::Table(keys)) if key == "measure" => {
                measure.extend(keys)
            }
            (_, value) => drop(claim.insert(key, value)),
        }
    }
    claim
}

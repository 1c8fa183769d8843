//! What the code of a run's own programs is, so that a change to it computes their cells again.

use std::collections::BTreeMap;
use std::process::{Command, Stdio};

use ot_records::refuse;
use ot_results::files::digest;
use ot_results::store::{Input, Inputs};

use super::watch::Watch;
use crate::config::{Config, Experiment};
use crate::failure::Result;
use crate::study::{Program, interpreter};

const ABSENT: &str = "not installed";

/// It imports none of the packages, and nothing from the current folder.
const VERSIONS: &str = "
import sys
sys.path = [entry for entry in sys.path if entry]
import json
from importlib.metadata import distributions
print(json.dumps({name: own.version for name in sys.argv[1:] for own in list(distributions(name=name))[:1]}))";

/// Where the versions of Python's packages come from.
#[derive(Clone, Copy)]
pub(super) enum Versions<'v> {
    Python,
    /// An earlier run, for a command that must start nothing.
    Earlier(&'v Inputs),
}

/// The input of each program of these experiments: its files and its packages.
pub(super) fn gather(
    config: &Config,
    experiments: &[&Experiment],
    versions: Versions,
    watch: &Watch,
) -> Result<Inputs> {
    let cells = experiments.iter().flat_map(|experiment| experiment.cells());
    let all = cells.flat_map(|cell| cell.programs().all());
    let programs: BTreeMap<&String, &Program> =
        all.map(|program| (&program.section, program)).collect();
    let packages: Vec<&String> =
        programs.values().flat_map(|program| &program.spec.packages).collect();
    let known = match versions {
        Versions::Python if !packages.is_empty() => installed(&packages).unwrap_or_default(),
        Versions::Python => BTreeMap::new(),
        Versions::Earlier(inputs) => {
            inputs.0.values().flat_map(|input| input.files.clone()).collect()
        }
    };
    let mut inputs = Inputs::default();
    for (section, program @ Program { spec, .. }) in programs {
        let mut input = Input::default();
        for file in spec.files(&config.folder) {
            if !file.is_file() {
                refuse!(
                    "{}: {}: there is no file {}; a relative path starts from the config's folder",
                    config.name,
                    program.heading(),
                    file.display()
                );
            }
            let name = file.file_name().unwrap_or_default().to_string_lossy().into_owned();
            input.files.push((name, watch.checksum(section, &file)?));
        }
        input.files.extend(spec.built_in.map(|text| ("built in".into(), digest(text.as_bytes()))));
        let mut notes = Vec::new();
        for package in &spec.packages {
            let version = known.get(package).map_or(ABSENT, String::as_str);
            notes.push(format!("{package} {version}"));
            input.files.push((package.clone(), version.to_owned()));
        }
        input.note = (!notes.is_empty()).then(|| notes.join(", "));
        inputs.0.insert(section.clone(), input);
    }
    Ok(inputs)
}

fn installed(packages: &[&String]) -> Option<BTreeMap<String, String>> {
    let mut command = Command::new(interpreter());
    let output =
        command.args(["-c", VERSIONS]).args(packages).stdin(Stdio::null()).output().ok()?;
    serde_json::from_slice(&output.stdout).ok()
}

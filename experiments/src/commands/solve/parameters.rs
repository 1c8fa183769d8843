//! The parameters of the solvers' problems, as flags.

use clap::{Arg, ArgAction, ArgMatches};
use ot_records::text::unknown;
use ot_solvers::named::{Arguments, Kind, Parameter, Recipe, Takes, Value};

use crate::failure::{Failure, Result};

fn all() -> impl Iterator<Item = &'static Parameter> {
    Kind::ALL.iter().flat_map(|kind| kind.parameters())
}

/// Whether only other problems have a parameter of this name.
pub(super) fn is_foreign(problem: Kind, name: &str) -> bool {
    all().any(|other| other.name == name)
        && problem.parameters().iter().all(|known| known.name != name)
}

/// The flags of all problems, so that a foreign one can be refused as such.
pub(super) fn flags(problem: Kind) -> Vec<Arg> {
    let mut seen = std::collections::HashSet::new();
    let each =
        problem.parameters().iter().chain(all()).filter(|parameter| seen.insert(parameter.name));
    let flag = |&Parameter { name, meaning, takes, required, default, .. }: &Parameter| {
        let parse =
            move |text: &str| takes.parse(text).ok_or(format!("write {}", takes.describe()));
        let (placeholder, remark) = match takes {
            Takes::Count => ("N", ""),
            Takes::Word => ("NAME", ""),
            Takes::Cells => ("I,J", "; give the flag once for each"),
            Takes::Pair => ("X[,Y]", ""),
            _ => ("X", ""),
        };
        let default = default.map_or(String::new(), |default| format!(" [default: {default}]"));
        Arg::new(name)
            .long(name.replace('_', "-"))
            .value_name(placeholder)
            .value_parser(parse)
            .action(if takes == Takes::Cells { ArgAction::Append } else { ArgAction::Set })
            .required(required && !is_foreign(problem, name))
            .help(format!("{meaning}{remark}{default}"))
            .help_heading("Problem")
    };
    each.map(flag).collect()
}

pub(super) fn recipe(
    problem: Kind,
    method: &str,
    tolerance: Option<f64>,
    matches: &ArgMatches,
) -> Result<Recipe> {
    let mut arguments = Arguments::new();
    for Parameter { name, .. } in problem.parameters() {
        let values = matches.get_many::<Value>(name).into_iter().flatten().cloned();
        let joined = values.reduce(|first, next| match (first, next) {
            (Value::Cells(first), Value::Cells(next)) => Value::Cells([first, next].concat()),
            (_, next) => next,
        });
        arguments.extend(joined.map(|value| ((*name).to_owned(), value)));
    }
    Recipe::alone(problem, method, tolerance, &arguments).map_err(|error| {
        Failure::Input(match error {
            ot_solvers::Error::Argument { name, reason, .. } => {
                reason.replace(&name, &name.replace('_', "-"))
            }
            _ => unknown(&format!("method of {problem},"), method, problem.methods()),
        })
    })
}

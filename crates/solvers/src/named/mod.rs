//! Any of the problems by its name, with its parameters by theirs.
//!
//! This is what a command line, a config or another language needs: [`Kind::parameters`] lists what a
//! problem takes, and a [`Recipe`] checks the given values once and solves with them.
//!
//! ```
//! use ndarray::array;
//! use ot_solvers::named::{Arguments, Extras, Kind, Recipe, Value};
//! use ot_solvers::{Control, Problem};
//!
//! let arguments = Arguments::from([("eta".into(), Value::Number(1.0))]);
//! let recipe = Recipe::new("entropic".parse::<Kind>()?, "sinkhorn", None, &arguments)?;
//! let cost = array![[0.0, 1.0], [1.0, 0.0]];
//! let solution = recipe.solve(&Problem::new(cost.view())?, &Extras::default(), &Control::default())?;
//! assert!((solution.transport_cost - 1.0 / (1.0 + 1f64.exp())).abs() < 1e-9);
//! # Ok::<(), ot_solvers::Error>(())
//! ```

mod batch;
mod extras;
mod given;
mod grade;
mod input;
mod kind;
mod parameter;
mod problems;
mod recipe;
mod spec;

pub use batch::{Cloud, PairOutcome};
pub use extras::Extras;
pub use grade::Grade;
pub use kind::Kind;
pub use parameter::{Arguments, Parameter, Takes, Value};
pub use recipe::Recipe;

// These serve the command line and the Python package, and any release may change them.
#[doc(hidden)]
pub use crate::{error::Role, kernels::is_storable};
#[doc(hidden)]
pub use batch::in_turns;
#[doc(hidden)]
pub use input::{Cost, Input};
#[doc(hidden)]
pub use spec::{Caution, Spec, Stopping, Uses};

//! The sections of a config whose keys `experiments kinds` explains.

use ot_records::settings::{COMMON_KEYS, KeyMeaning};
use ot_results::layout::{Claim, Item, Measure, Panel, PaperValues, TableSpec};

use crate::study::{DataSpec, ProgramSpec};

pub(crate) struct Section {
    pub(crate) name: &'static str,
    pub(crate) about: &'static str,
    pub(crate) keys: fn() -> Vec<KeyMeaning>,
}

pub(crate) const SECTIONS: [Section; 9] = [
    Section {
        name: "data",
        about: "[data.NAME] names one source of points. Its other keys prepare them, in this order. With `python` it is an instance, and has keys of `solvers`.",
        keys: DataSpec::meanings,
    },
    Section {
        name: "solvers",
        about: "[solvers.NAME] is a contender. Instances and [measures.NAME] take python, folder, files, packages, parameters and time_limit.",
        keys: ProgramSpec::meanings,
    },
    Section {
        name: "experiments",
        about: "[experiments.NAME] has these keys beside those of its kind.",
        keys: || COMMON_KEYS.into(),
    },
    Section { name: "items", about: "[items.ID] is a figure or a table.", keys: Item::meanings },
    Section {
        name: "panels",
        about: "[[items.ID.panels]] is one panel of a figure. `like` starts it as a copy of the panel with that `name`, or of that item's first.",
        keys: Panel::meanings,
    },
    Section {
        name: "tables",
        about: "[[items.ID.tables]] is one table of an item. `like` starts it as a copy of the table with that `name`, or of that item's first.",
        keys: TableSpec::meanings,
    },
    Section {
        name: "paper_values",
        about: "[[paper_values]] are numbers that a paper prints, or that were read from its figures.",
        keys: PaperValues::meanings,
    },
    Section { name: "claims", about: "[[claims]] are judged on the rows.", keys: Claim::meanings },
    Section {
        name: "measure",
        about: "A claim's `measure` turns rows into values, by the steps that it has, in this order.",
        keys: Measure::meanings,
    },
];

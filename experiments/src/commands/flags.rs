//! The flags that several commands share.

use std::collections::HashSet;
use std::path::PathBuf;

use clap::Args;
use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use ot_datasets::real::Store;
use ot_records::refuse;
use ot_results::store::Scale;

use crate::config::{Config, check_only};
use crate::failure::Result;
use crate::run::Request;

/// What is to be computed, and where it goes.
#[derive(Args)]
pub(crate) struct Work {
    #[arg(value_name = "CONFIG", required = true, help = format!("TOML files, or names of papers: {}", crate::papers::names().join(", ")))]
    pub(crate) configs: Vec<PathBuf>,
    /// The size of the experiments
    #[arg(long, value_parser = scales(), default_value = "quick")]
    pub(crate) scale: Scale,
    /// Only these items, such as fig3,table1
    #[arg(long, value_name = "ITEMS", value_delimiter = ',')]
    pub(crate) only: Vec<String>,
    /// Change a setting, such as toy.trials=5; may be repeated
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
    /// Replace the config's seed
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(i64).range(0..))]
    seed: Option<i64>,
    /// Results go to DIR/<config name>
    #[arg(long, value_name = "DIR", default_value = "results")]
    pub(crate) out: PathBuf,
    /// Fail if an item is skipped for lack of data
    #[arg(long)]
    pub(crate) strict: bool,
    #[command(flatten)]
    pub(crate) data: DataFolder,
}

impl Work {
    pub(crate) fn changes(&self) -> Vec<String> {
        self.set.iter().cloned().chain(self.seed.map(|seed| format!("seed={seed}"))).collect()
    }

    pub(crate) fn request(&self, threads: usize, only_looks: bool) -> Request<'_> {
        Request {
            out: &self.out,
            only: &self.only,
            threads,
            download: !only_looks && !self.data.offline,
            only_looks,
        }
    }

    /// Every config that has a selected item, with its argument. All are checked before any is run.
    pub(crate) fn load(&self) -> Result<Vec<(&PathBuf, Config)>> {
        let load = |path: &PathBuf| Config::load(path, self.scale, &self.changes());
        let configs = self.configs.iter().map(load).collect::<Result<Vec<_>>>()?;
        let mut names = HashSet::new();
        if let Some(config) = configs.iter().find(|config| !names.insert(&config.name)) {
            refuse!(
                "two configs are called {}, and would share a result folder; rename one",
                config.name
            );
        }
        check_only(&configs, &self.only)?;
        let loaded = self.configs.iter().zip(configs);
        Ok(loaded.filter(|(_, config)| !config.layout.select(&self.only).is_empty()).collect())
    }
}

fn scales() -> impl TypedValueParser<Value = Scale> {
    let described = |scale: Scale| {
        PossibleValue::new(scale.name()).help(match scale {
            Scale::Smoke => "Seconds: only shows that everything runs",
            Scale::Quick => "Up to about 3 minutes a paper on 2 cores",
            Scale::Paper => "The paper's sizes; hours",
        })
    };
    PossibleValuesParser::new(Scale::ALL.map(described)).try_map(|name| {
        Scale::ALL.into_iter().find(|scale| scale.name() == name).ok_or("no such scale")
    })
}

#[derive(Args)]
pub(crate) struct DataFolder {
    /// The folder of the real data sets
    #[arg(long = "data", value_name = "DIR", env = "OT_DATA_DIR", default_value = "data")]
    pub(crate) path: PathBuf,
    /// Never touch the network
    #[arg(long, env = "OT_OFFLINE", value_parser = clap::builder::FalseyValueParser::new())]
    pub(crate) offline: bool,
}

impl DataFolder {
    pub(crate) fn open(&self) -> Result<Store> {
        Ok(Store::open(&self.path)?)
    }
}

#[derive(Args)]
pub(crate) struct Threads {
    /// Threads to use [default: all cores]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=4096))]
    threads: Option<u16>,
}

impl Threads {
    pub(crate) fn count(&self) -> usize {
        self.threads.map_or_else(
            || std::thread::available_parallelism().map_or(1, usize::from),
            usize::from,
        )
    }
}

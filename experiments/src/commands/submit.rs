//! `experiments submit CONFIG...`: a Slurm job array of shards, and a job that merges them.

use std::path::Path;

use clap::Args;
use ot_records::text::shell_word;
use ot_records::{note, refuse, say};
use ot_results::files::digest;
use ot_results::store::fetch_command;

use super::flags::Work;
use super::slurm::{Queue, Task};
use crate::failure::{Failure, Result};
use crate::run::{Plan, Shard};

#[derive(Args)]
pub(crate) struct Arguments {
    #[command(flatten)]
    work: Work,
    /// The number of shares into which each config's cells are dealt
    #[arg(long, value_name = "N", default_value_t = 16, value_parser = clap::value_parser!(u32).range(1..=1_000_000))]
    shards: u32,
    /// Slurm's partition
    #[arg(long, value_name = "NAME")]
    partition: Option<String>,
    /// The time limit of each job, as sbatch takes it (such as 4:00:00)
    #[arg(long)]
    time: Option<String>,
    /// The memory of each job, as sbatch takes it (such as 8G)
    #[arg(long, visible_alias = "memory", value_name = "SIZE")]
    mem: Option<String>,
    /// CPUs, and so threads, of each job
    #[arg(long, visible_alias = "cpus-per-task", value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u16).range(1..=4096))]
    cpus: u16,
    /// The most shards of an array that run at once
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    throttle: Option<u32>,
    /// Any other option for sbatch, such as --sbatch=--exclusive; may be repeated
    #[arg(long, value_name = "OPTION", allow_hyphen_values = true)]
    sbatch: Vec<String>,
    /// Print the commands and scripts instead of sending them
    #[arg(long, visible_alias = "dry-run")]
    print: bool,
}

impl Arguments {
    /// What each job asks of sbatch.
    fn options(&self, name: &str) -> Vec<String> {
        let mut options = vec![
            format!("--job-name=ot-{name}"),
            "--ntasks=1".into(),
            format!("--cpus-per-task={}", self.cpus),
        ];
        let limits = [("partition", &self.partition), ("time", &self.time), ("mem", &self.mem)];
        options.extend(
            limits.iter().filter_map(|(name, value)| Some(format!("--{name}={}", value.as_ref()?))),
        );
        options.extend(self.sbatch.iter().filter(|option| !is_array(option)).cloned());
        options
    }

    /// Such as `%4`, from `--throttle` or from an array among the options for sbatch.
    fn throttle(&self) -> Result<String> {
        let mut limit = self.throttle;
        for option in self.sbatch.iter().filter(|option| is_array(option)) {
            let Some(most) = option.rsplit_once('%').and_then(|(_, most)| most.parse().ok()) else {
                refuse!(
                    "--sbatch={option}: the array's tasks are the shards; use --shards and --throttle"
                )
            };
            limit = limit.or(Some(most));
        }
        Ok(limit.map_or(String::new(), |limit| format!("%{limit}")))
    }
}

fn is_array(option: &str) -> bool {
    option.starts_with("-a") || option.starts_with("--ar")
}

pub(crate) fn run(arguments: &Arguments) -> Result<()> {
    let (work, count) = (&arguments.work, arguments.shards as usize);
    let (configs, store) = (work.load()?, work.data.open()?);
    let throttle = arguments.throttle()?;
    for (path, config) in &configs {
        // Compute nodes are often offline, so the data is fetched here.
        let mut plan =
            Plan::new(config, &work.request(arguments.cpus.into(), arguments.print), &store)?;
        let missing = plan.manifest.data.0.values().filter(|input| input.missing.is_some());
        let absent =
            std::collections::BTreeSet::from_iter(missing.filter_map(|input| input.set.as_deref()));
        if !absent.is_empty() {
            let (name, fetch) = (&config.name, fetch_command(absent));
            let message =
                format!("{name}: some cells lack data and would be skipped; get it with: {fetch}");
            if work.strict {
                return Err(Failure::Run(message));
            }
            note!("warning: {message}");
        }
        let (folder, shards) = (absolute(&plan.folder.path)?, Shard::deal(plan.cells(), count));
        let logs = format!("{folder}/slurm");
        let mut queue =
            Queue { options: arguments.options(&config.name), logs, print: arguments.print };
        let (merges, queued): (Vec<Task>, _) =
            queue.unfinished()?.into_iter().partition(Task::is_merge);
        let unfinished = (1..=count).filter(|&index| {
            shards[index - 1].iter().any(|&cell| plan.has_data(cell) && !plan.is_stored(cell))
        });
        let command = shard_command(work, path, &plan.manifest.items, arguments.cpus)?;
        let identity = digest(format!("{command} {count} {}", plan.manifest.code).as_bytes());
        let (waiting, missing): (Vec<usize>, Vec<usize>) = unfinished.partition(|&index| {
            queued.iter().any(|task| task.shard == index && task.identity == identity)
        });
        // Slurm counts an array's tasks against the user's limit, so it may take them and refuse the merge.
        let lacks_merge = !waiting.is_empty() && merges.is_empty();
        if missing.is_empty() && !lacks_merge {
            match waiting.len() {
                0 => say!(
                    "{}: every cell is stored; draw the report with: experiments report {}",
                    config.name,
                    shell_word(&folder)
                ),
                shards => {
                    say!("{}: its {shards} unfinished shards are in the queue already", config.name)
                }
            }
            continue;
        }
        if !arguments.print {
            plan.record(&store)?;
            std::fs::create_dir_all(&queue.logs).map_err(Failure::io(Path::new(&queue.logs)))?;
        }

        let mut tasks = queued;
        tasks.iter().take(1).for_each(|task| queue.stay_with(&task.job));
        for shards in missing.chunks(queue.array_size()) {
            let listed = shards.iter().map(usize::to_string).collect::<Vec<_>>().join(" ");
            let script = format!(
                "shards=({listed})\nexec {command} --shard \"${{shards[$SLURM_ARRAY_TASK_ID]}}/{count}\""
            );
            let job = queue.send(
                "%A_%a",
                &format!("--array=0-{}{throttle}", shards.len() - 1),
                &script,
            )?;
            queue.stay_with(&job);
            tasks.extend(shards.iter().enumerate().map(|(index, &shard)| Task {
                job: job.clone(),
                index,
                shard,
                identity: identity.clone(),
            }));
            queue.remember(&tasks)?;
        }
        let mut arrays: Vec<&str> = tasks.iter().map(|task| task.job.id.as_str()).collect();
        arrays.dedup();
        // `afterany`, so that a failed or cancelled task still leaves a report that names what is missing.
        let merge = queue.send(
            "merge-%j",
            &format!("--dependency=afterany:{}", arrays.join(":")),
            &format!("exec {} report {}", shell_word(&program()?), shell_word(&folder)),
        )?;
        let shards = match missing.len() {
            0 => String::new(),
            sent => format!("{sent} of {count} shards (job {}) and ", arrays.join(", ")),
        };
        if !arguments.print {
            say!(
                "{}: submitted {shards}the merge (job {}); logs go to {}",
                config.name,
                merge.id,
                queue.logs
            );
        }
        tasks.push(Task::merge(merge));
        queue.remember(&tasks)?;
    }
    Ok(())
}

fn absolute(path: &Path) -> Result<String> {
    let absolute = std::path::absolute(path).map_err(Failure::io(path))?;
    absolute.to_str().map(String::from).ok_or_else(|| {
        Failure::Input(format!(
            "{} is not UTF-8, so it cannot go into a job script",
            path.display()
        ))
    })
}

fn program() -> Result<String> {
    absolute(&std::env::current_exe().map_err(Failure::io(Path::new("this program")))?)
}

fn shard_command(work: &Work, config: &Path, items: &[String], threads: u16) -> Result<String> {
    let config = if config.is_file() { absolute(config)? } else { config.display().to_string() };
    let mut words = vec![
        program()?,
        config,
        format!("--scale={}", work.scale.name()),
        format!("--threads={threads}"),
        "--offline".into(),
    ];
    words.extend([
        format!("--out={}", absolute(&work.out)?),
        format!("--data={}", absolute(&work.data.path)?),
    ]);
    words.extend(work.changes().iter().map(|change| format!("--set={change}")));
    words.extend((!work.only.is_empty()).then(|| format!("--only={}", items.join(","))));
    Ok(words.iter().map(|word| shell_word(word)).collect::<Vec<_>>().join(" "))
}

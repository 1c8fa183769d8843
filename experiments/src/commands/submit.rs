//! `experiments submit CONFIG...`: a Slurm job array of shards, and a job that merges them.

use std::io::Write;
use std::path::Path;
use std::process::{Command, Stdio};

use clap::Args;
use ot_results::files::{digest, write_file};
use ot_results::store::fetch_command;
use ot_results::text::shell_word;
use ot_results::{note, refuse, say};

use super::flags::Work;
use crate::failure::{Failure, Result};
use crate::run::{Plan, Shard};

/// Slurm's default `MaxArraySize`: indices from 0 to 1000.
const DEFAULT_ARRAY_SIZE: usize = 1001;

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
    /// Any other option for sbatch, such as --sbatch=--exclusive; may be repeated
    #[arg(long, value_name = "OPTION", allow_hyphen_values = true)]
    sbatch: Vec<String>,
    /// Print the commands and scripts instead of sending them
    #[arg(long, visible_alias = "dry-run")]
    print: bool,
}

pub(crate) fn run(arguments: &Arguments) -> Result<()> {
    let (work, count) = (&arguments.work, arguments.shards as usize);
    let (configs, store) = (work.load()?, work.data.open()?);
    for (path, config) in &configs {
        // Compute nodes are often offline, so the data is fetched here.
        let mut plan =
            Plan::new(config, &work.request(arguments.cpus.into(), !arguments.print), &store)?;
        let absent: std::collections::BTreeSet<&str> = plan
            .manifest
            .data
            .0
            .values()
            .filter(|input| input.missing.is_some())
            .filter_map(|input| input.set.as_deref())
            .collect();
        if !absent.is_empty() {
            let message = format!(
                "{}: some cells lack data and would be skipped; get it with: {}",
                config.name,
                fetch_command(absent)
            );
            if work.strict {
                return Err(Failure::Run(message));
            }
            note!("warning: {message}");
        }
        let (folder, shards) = (absolute(&plan.folder.path)?, Shard::deal(plan.cells(), count));
        let jobs = Jobs { arguments, name: &config.name, logs: format!("{folder}/slurm") };
        let queued = if arguments.print { Vec::new() } else { jobs.queued() };
        let unfinished = (1..=count).filter(|&index| {
            shards[index - 1].iter().any(|&cell| plan.has_data(cell) && !plan.is_stored(cell))
        });
        let command = shard_command(work, path, &plan.manifest.items, arguments.cpus)?;
        let identity = digest(format!("{command} {count} {}", plan.manifest.code).as_bytes());
        let (waiting, missing): (Vec<usize>, Vec<usize>) = unfinished.partition(|&index| {
            queued.iter().any(|task| task.shard == index && task.identity == identity)
        });
        if missing.is_empty() {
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
            std::fs::create_dir_all(&jobs.logs).map_err(Failure::io(Path::new(&jobs.logs)))?;
        }

        let mut tasks = queued;
        for shards in
            missing.chunks(if arguments.print { DEFAULT_ARRAY_SIZE } else { array_size() })
        {
            let listed = shards.iter().map(usize::to_string).collect::<Vec<_>>().join(" ");
            let script = format!(
                "shards=({listed})\nexec {command} --shard \"${{shards[$SLURM_ARRAY_TASK_ID]}}/{count}\""
            );
            let job = jobs.send("%A_%a", &[format!("--array=0-{}", shards.len() - 1)], &script)?;
            tasks.extend(shards.iter().enumerate().map(|(index, &shard)| Task {
                job: job.clone(),
                index,
                shard,
                identity: identity.clone(),
            }));
            jobs.remember(&tasks)?;
        }
        let mut arrays: Vec<&str> = tasks.iter().map(|task| task.job.as_str()).collect();
        arrays.dedup();
        // `afterany`, so that a failed or cancelled task still leaves a report that names what is missing.
        let merge = jobs.send(
            "merge-%j",
            &[format!("--dependency=afterany:{}", arrays.join(":"))],
            &format!("exec {} report {}", shell_word(&program()?), shell_word(&folder)),
        )?;
        if !arguments.print {
            say!(
                "{}: submitted {} of {count} shards (job {}) and the merge (job {merge}); logs go to {}",
                config.name,
                missing.len(),
                arrays.join(", "),
                jobs.logs
            );
        }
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

/// One shard of a submitted array.
#[derive(serde::Serialize, serde::Deserialize)]
struct Task {
    job: String,
    index: usize,
    shard: usize,
    /// Of its command, shard count and code.
    identity: String,
}

struct Jobs<'j> {
    arguments: &'j Arguments,
    name: &'j str,
    logs: String,
}

impl Jobs<'_> {
    /// Returns the job's id.
    fn send(&self, log: &str, own: &[String], commands: &str) -> Result<String> {
        // In sbatch's file patterns a backslash turns off every replacement, and cannot be escaped.
        if self.logs.contains('\\') {
            refuse!(
                "Slurm cannot write logs below {}, which has a backslash; choose another --out",
                self.logs
            );
        }
        let Arguments { partition, time, mem, cpus, sbatch, print, .. } = self.arguments;
        let mut options = vec![
            "--parsable".into(),
            format!("--job-name=ot-{}", self.name),
            "--ntasks=1".into(),
            format!("--cpus-per-task={cpus}"),
        ];
        options.push(format!("--output={}/{log}.log", self.logs.replace('%', "%%")));
        options.extend(
            [("partition", partition), ("time", time), ("mem", mem)]
                .iter()
                .filter_map(|(name, value)| Some(format!("--{name}={}", value.as_ref()?))),
        );
        options.extend(sbatch.iter().chain(own).cloned());
        let script = format!("#!/bin/bash\nset -eu\n{commands}\n");
        if *print {
            let words: Vec<String> = options
                .iter()
                .map(|option| {
                    if option.starts_with("--dependency") {
                        format!("\"{option}\"")
                    } else {
                        shell_word(option)
                    }
                })
                .collect();
            // A quoted marker keeps the script literal, and no path contains its own digest.
            let (job, end) = (
                format!("job_{}", &digest(script.as_bytes())[..8]),
                format!("END_{}", &digest(script.as_bytes())[..16]),
            );
            say!(
                "mkdir -p {}\n{job}=$(sbatch {} <<'{end}'\n{script}{end}\n)",
                shell_word(&self.logs),
                words.join(" ")
            );
            return Ok(format!("${{{job}%%;*}}"));
        }
        let unavailable = |error: std::io::Error| {
            Failure::Run(format!(
                "could not run sbatch ({error}); submit from a Slurm login node, or see the script with --print"
            ))
        };
        let mut child = Command::new("sbatch")
            .args(&options)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .map_err(unavailable)?;
        // If sbatch rejects an option it reads nothing, and its own message says more than a broken pipe.
        _ = child.stdin.take().map(|mut input| input.write_all(script.as_bytes()));
        let output = child.wait_with_output().map_err(unavailable)?;
        // `--parsable` prints the id, and after a semicolon the cluster's name.
        let printed = String::from_utf8_lossy(&output.stdout);
        let job = printed
            .lines()
            .last()
            .and_then(|line| line.split(';').next())
            .map(str::trim)
            .filter(|job| output.status.success() && job.parse::<u64>().is_ok());
        job.map(String::from).ok_or_else(|| {
            Failure::Run(format!(
                "sbatch refused the job: {}",
                String::from_utf8_lossy(&output.stderr).trim()
            ))
        })
    }

    fn remember(&self, tasks: &[Task]) -> Result<()> {
        let path = Path::new(&self.logs).join("tasks.json");
        if self.arguments.print {
            Ok(())
        } else {
            Ok(write_file(&path, serde_json::to_string(tasks).map_err(Failure::io(&path))?)?)
        }
    }

    /// The tasks of earlier submissions that are still pending or running.
    fn queued(&self) -> Vec<Task> {
        let stored = std::fs::read(Path::new(&self.logs).join("tasks.json"))
            .ok()
            .and_then(|bytes| serde_json::from_slice(&bytes).ok());
        let Some(mut tasks): Option<Vec<Task>> = stored else { return Vec::new() };
        let listed = slurm_output(
            "squeue",
            &[
                "--me",
                "--noheader",
                "--array",
                "--states=PENDING,CONFIGURING,RUNNING,SUSPENDED",
                "--format=%F %K",
            ],
        );
        tasks.retain(|task| {
            listed.lines().any(|line| line.trim() == format!("{} {}", task.job, task.index))
        });
        tasks
    }
}

/// What a Slurm command prints; nothing if it cannot be run.
fn slurm_output(program: &str, arguments: &[&str]) -> String {
    Command::new(program)
        .args(arguments)
        .output()
        .map(|output| String::from_utf8_lossy(&output.stdout).into_owned())
        .unwrap_or_default()
}

/// The most tasks that this cluster allows in one array.
fn array_size() -> usize {
    let config = slurm_output("scontrol", &["show", "config"]);
    let limit = |name: &str| {
        config
            .split(name)
            .nth(1)?
            .trim_start_matches([' ', '='])
            .split(|letter: char| !letter.is_ascii_digit())
            .next()?
            .parse()
            .ok()
    };
    limit("MaxArraySize")
        .unwrap_or(DEFAULT_ARRAY_SIZE)
        .min(limit("max_array_tasks").unwrap_or(usize::MAX))
        .max(1)
}

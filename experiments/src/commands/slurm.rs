//! Talking to Slurm: sending jobs, and asking which are still in the queue.

use std::collections::{BTreeMap, HashSet};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use ot_records::text::shell_word;
use ot_records::{refuse, say};
use ot_results::files::{digest, write_file};
use serde::{Deserialize, Serialize};

use crate::failure::{Failure, Result};

/// Slurm's default `MaxArraySize`: indices from 0 to 1000.
const DEFAULT_ARRAY_SIZE: usize = 1001;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Job {
    #[serde(rename = "job")]
    pub(super) id: String,
    /// Where sbatch named one.
    #[serde(default)]
    cluster: Option<String>,
}

/// One shard of a submitted array, or the job that merges them.
#[derive(Serialize, Deserialize)]
pub(super) struct Task {
    #[serde(flatten)]
    pub(super) job: Job,
    pub(super) index: usize,
    pub(super) shard: usize,
    /// Of its command, shard count and code.
    pub(super) identity: String,
}

impl Task {
    /// Shards count from 1.
    pub(super) fn merge(job: Job) -> Self {
        Self { job, index: 0, shard: 0, identity: String::new() }
    }

    pub(super) fn is_merge(&self) -> bool {
        self.shard == 0
    }
}

/// The jobs of one result folder.
pub(super) struct Queue {
    /// For sbatch; of two that conflict it takes the later.
    pub(super) options: Vec<String>,
    pub(super) logs: String,
    /// Whether to print the commands in place of running them.
    pub(super) print: bool,
}

/// With it sbatch prints no job id. sbatch takes any unique start of an option.
fn is_quiet(option: &str) -> bool {
    option == "-Q" || (option.len() > "--q".len() && "--quiet".starts_with(option))
}

impl Queue {
    /// Sends later jobs to this one's cluster, since a job can wait only for jobs there.
    pub(super) fn stay_with(&mut self, job: &Job) {
        self.options.extend(job.cluster.iter().map(|cluster| format!("--clusters={cluster}")));
    }

    pub(super) fn send(&self, log: &str, own_option: &str, commands: &str) -> Result<Job> {
        // In sbatch's file patterns a backslash turns off every replacement, and cannot be escaped.
        if self.logs.contains('\\') {
            refuse!(
                "Slurm cannot write logs below {}, which has a backslash; choose another --out",
                self.logs
            );
        }
        let mut options = vec![
            "--parsable".into(),
            format!("--output={}/{log}.log", self.logs.replace('%', "%%")),
        ];
        options.extend(self.options.iter().filter(|option| !is_quiet(option)).cloned());
        options.push(own_option.to_owned());
        let script = format!("#!/bin/bash\nset -eu\n{commands}\n");
        if self.print { Ok(self.show(&options, &script)) } else { sbatch(&options, &script) }
    }

    /// Prints what a shell needs to send the job. Its id is then a variable of that shell.
    fn show(&self, options: &[String], script: &str) -> Job {
        let word = |option: &String| {
            if option.starts_with("--dependency=afterany:$") {
                format!("\"{option}\"")
            } else {
                shell_word(option)
            }
        };
        let words: Vec<String> = options.iter().map(word).collect();
        // A quoted marker keeps the script literal, and no path contains its own digest.
        let digest = digest(script.as_bytes());
        let (job, end) = (format!("job_{}", &digest[..8]), format!("END_{}", &digest[..16]));
        say!(
            "mkdir -p {}\n{job}=$(sbatch {} <<'{end}'\n{script}{end}\n)",
            shell_word(&self.logs),
            words.join(" ")
        );
        Job { id: format!("${{{job}%%;*}}"), cluster: None }
    }

    fn record(&self) -> PathBuf {
        Path::new(&self.logs).join("tasks.json")
    }

    pub(super) fn remember(&self, tasks: &[Task]) -> Result<()> {
        if !self.print {
            let path = self.record();
            write_file(&path, serde_json::to_string(tasks).map_err(Failure::io(&path))?)?;
        }
        Ok(())
    }

    /// The tasks of earlier submissions that are still in the queue.
    pub(super) fn unfinished(&self) -> Result<Vec<Task>> {
        let stored = std::fs::read(self.record()).ok().filter(|_| !self.print);
        let mut tasks: Vec<Task> =
            stored.and_then(|bytes| serde_json::from_slice(&bytes).ok()).unwrap_or_default();
        let mut listed = BTreeMap::new();
        for Task { job: Job { cluster, .. }, .. } in &tasks {
            if !listed.contains_key(cluster) {
                let lines = squeue(cluster.as_deref()).map_err(|cause| {
                    Failure::Run(format!(
                        "squeue failed ({cause}), so it is not known which shards are in the queue, and nothing was submitted; \
                         try again, or remove {} if none are",
                        self.record().display()
                    ))
                })?;
                listed.insert(cluster.clone(), lines);
            }
        }
        tasks.retain(|task| {
            let lines = &listed[&task.job.cluster];
            let is_of_job = |line: &String| line.split(' ').next() == Some(&task.job.id);
            lines.contains(&format!("{} {}", task.job.id, task.index))
                || (task.is_merge() && lines.iter().any(is_of_job))
        });
        Ok(tasks)
    }

    /// The most tasks that the cluster allows in one array.
    pub(super) fn array_size(&self) -> usize {
        if self.print {
            return DEFAULT_ARRAY_SIZE;
        }
        let names_one =
            |option: &&String| option.starts_with("--clusters=") && !option.contains(',');
        let cluster = self.options.iter().rfind(names_one);
        let config = output(Command::new("scontrol").args(cluster).args(["show", "config"]))
            .unwrap_or_default();
        let limit = |name: &str| {
            let value = config.split(name).nth(1)?.trim_start_matches([' ', '=']);
            value.split(|letter: char| !letter.is_ascii_digit()).next()?.parse().ok()
        };
        limit("MaxArraySize")
            .unwrap_or(DEFAULT_ARRAY_SIZE)
            .min(limit("max_array_tasks").unwrap_or(usize::MAX))
            .max(1)
    }
}

fn sbatch(options: &[String], script: &str) -> Result<Job> {
    let unavailable = |error: std::io::Error| {
        Failure::Run(format!(
            "could not run sbatch ({error}); submit from a Slurm login node, or see the script with --print"
        ))
    };
    let mut sbatch = Command::new("sbatch");
    sbatch.args(options).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = sbatch.spawn().map_err(unavailable)?;
    // If sbatch rejects an option it reads nothing, and its own message says more than a broken pipe.
    _ = child.stdin.take().map(|mut input| input.write_all(script.as_bytes()));
    let output = child.wait_with_output().map_err(unavailable)?;
    let complaint = String::from_utf8_lossy(&output.stderr);
    if !output.status.success() {
        return Err(Failure::Run(format!("sbatch refused the job: {}", complaint.trim())));
    }
    // `--parsable` prints the id, and after a semicolon the cluster's name.
    let job = |line: &str| {
        let mut parts = line.trim().split(';').map(String::from);
        Some(Job {
            id: parts.next().filter(|id| id.parse::<u64>().is_ok())?,
            cluster: parts.next(),
        })
    };
    String::from_utf8_lossy(&output.stdout).lines().rev().find_map(job).ok_or_else(|| {
        Failure::Run(format!(
            "sbatch succeeded but printed no job id, so no merge job can wait for it; see with squeue whether it is there before you submit again. {}",
            complaint.trim()
        ))
    })
}

/// The user's jobs, each with its index in an array. `--all` includes hidden partitions.
fn squeue(cluster: Option<&str>) -> Result<HashSet<String>, String> {
    let mut command = Command::new("squeue");
    command.args(["--me", "--all", "--noheader", "--array", "--format=%F %K"]);
    command.arg("--states=PENDING,CONFIGURING,RUNNING,SUSPENDED,REQUEUED,REQUEUE_HOLD,STOPPED");
    command.args(cluster.map(|cluster| format!("--clusters={cluster}")));
    // These narrow what it lists.
    for (name, _) in
        std::env::vars_os().filter(|(name, _)| name.to_string_lossy().starts_with("SQUEUE_"))
    {
        command.env_remove(name);
    }
    Ok(output(&mut command)?.lines().map(|line| line.trim().to_owned()).collect())
}

/// What a command prints, or why it failed.
fn output(command: &mut Command) -> Result<String, String> {
    let output = command.output().map_err(|error| error.to_string())?;
    if output.status.success() {
        Ok(String::from_utf8_lossy(&output.stdout).into_owned())
    } else {
        Err(String::from_utf8_lossy(&output.stderr).trim().to_owned())
    }
}

//! The limits that Linux shows under `/proc` and `/sys`.
//!
//! A job's limit can be on any group above the process's own, which is where Slurm puts it.

use std::path::Path;

use crate::{MACHINE, Room, UNKNOWN};

/// The files of one version of control groups.
struct Hierarchy {
    controller: &'static str,
    mount: &'static str,
    limit: &'static str,
    /// The line of `memory.stat` with what cannot be given back, unlike cached files.
    held: &'static str,
}

const HIERARCHIES: [Hierarchy; 2] = [
    Hierarchy { controller: "", mount: "sys/fs/cgroup", limit: "memory.max", held: "anon " },
    Hierarchy {
        controller: "memory",
        mount: "sys/fs/cgroup/memory",
        limit: "memory.limit_in_bytes",
        held: "total_rss ",
    },
];

/// The tightest limit, for a file system that starts at `root`.
pub(crate) fn room(root: &Path) -> Room {
    let status = read(&root.join("proc/self/status"));
    let used = |name: &str| 1024 * number_after(&status, name).unwrap_or(0);
    let limits = read(&root.join("proc/self/limits"));
    let machine = number_after(&read(&root.join("proc/meminfo")), "MemTotal:");

    let mut tightest = UNKNOWN;
    let mut note = |most: Option<u64>, used: u64, limit: &'static str| {
        let bytes = most.map_or(u64::MAX, |most| most.saturating_sub(used));
        if bytes < tightest.bytes {
            tightest = Room { bytes, limit };
        }
    };
    note(machine.map(|kibibytes| 1024 * kibibytes), used("RssAnon:"), MACHINE);
    note(
        number_after(&limits, "Max address space"),
        used("VmSize:"),
        "the address-space limit (ulimit -v)",
    );
    note(number_after(&limits, "Max data size"), used("VmData:"), "the data limit (ulimit -d)");

    let groups = read(&root.join("proc/self/cgroup"));
    for hierarchy in &HIERARCHIES {
        let Some(own) = groups.lines().find_map(|line| hierarchy.group_in(line)) else { continue };
        // In a container the mount starts at the container's group, which the empty path finds.
        for group in own.ancestors() {
            let folder = root.join(hierarchy.mount).join(group);
            if let Some(most) = number_after(&read(&folder.join(hierarchy.limit)), "") {
                let held = number_after(&read(&folder.join("memory.stat")), hierarchy.held);
                let held = held.unwrap_or_else(|| used("RssAnon:"));
                note(Some(most), held, "the limit of this job or container (its cgroup)");
            }
        }
    }
    tightest
}

impl Hierarchy {
    /// The group on a line of `/proc/self/cgroup`, if the line is about this hierarchy.
    fn group_in<'l>(&self, line: &'l str) -> Option<&'l Path> {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let is_ours = controllers.split(',').any(|controller| controller == self.controller);
        is_ours.then(|| Path::new(group.trim_start_matches('/')))
    }
}

/// Empty if there is no such file.
fn read(path: &Path) -> String {
    std::fs::read_to_string(path).unwrap_or_default()
}

/// The first word after `name` on its line; `None` also for "max" and "unlimited".
fn number_after(text: &str, name: &str) -> Option<u64> {
    text.lines().find_map(|line| line.strip_prefix(name))?.split_whitespace().next()?.parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A machine of 8,192,000 bytes, whose process holds 1024 and has mapped 10,240.
    fn room_with(files: &[(&str, &str)]) -> Room {
        let root = tempfile::tempdir().unwrap();
        let usual = [
            ("proc/meminfo", "MemTotal:   8000 kB\nMemFree:   10 kB\n"),
            ("proc/self/status", "VmSize:\t  10 kB\nRssAnon:\t 1 kB\nVmData:\t 2 kB\n"),
            ("proc/self/limits", "Max address space  unlimited  unlimited  bytes\n"),
        ];
        for (name, text) in usual.iter().chain(files) {
            let path = root.path().join(name);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, text).unwrap();
        }
        room(root.path())
    }

    #[test]
    fn without_limits_the_machine_decides() {
        assert_eq!(room_with(&[]), Room { bytes: 8_192_000 - 1024, limit: MACHINE });
    }

    #[test]
    fn the_soft_limits_of_the_shell_count() {
        let space = room_with(&[("proc/self/limits", "Max address space  50000  90000  bytes\n")]);
        assert_eq!(space.bytes, 50_000 - 10_240);
        assert!(space.limit.contains("ulimit -v"));
        let data = room_with(&[("proc/self/limits", "Max data size  50000  unlimited  bytes\n")]);
        assert_eq!(data.bytes, 50_000 - 2048);
    }

    #[test]
    fn a_job_is_limited_by_a_group_above_its_own() {
        let room = room_with(&[
            ("proc/self/cgroup", "0::/slurm/job_7/step_0/task_0\n"),
            ("sys/fs/cgroup/slurm/job_7/step_0/task_0/memory.max", "max\n"),
            ("sys/fs/cgroup/slurm/job_7/memory.max", "70000\n"),
            ("sys/fs/cgroup/slurm/job_7/memory.stat", "anon_thp 5\nanon 3000\nfile 60000\n"),
            ("sys/fs/cgroup/slurm/job_8/memory.max", "10\n"),
        ]);
        assert_eq!(room.bytes, 67_000);
        assert!(room.limit.contains("cgroup"));
    }

    #[test]
    fn a_container_with_the_older_groups_sees_its_own_at_the_top() {
        let room = room_with(&[
            ("proc/self/cgroup", "5:cpu,cpuacct:/other\n4:memory:/docker/abc\n"),
            ("sys/fs/cgroup/memory/memory.limit_in_bytes", "40000\n"),
            ("sys/fs/cgroup/memory/other/memory.limit_in_bytes", "10\n"),
        ]);
        assert_eq!(room.bytes, 40_000 - 1024);
    }
}

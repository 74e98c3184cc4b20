//! The memory limit that a container, Slurm or systemd has put on this process.

use std::fs::read_to_string;
use std::path::Path;

/// Where one version of Linux's control groups keeps its memory limits.
struct Hierarchy {
    /// Its controller in /proc/self/cgroup. Version 2 lists none.
    controller: &'static str,
    mount: &'static str,
    limit_file: &'static str,
}

const HIERARCHIES: [Hierarchy; 2] = [
    Hierarchy { controller: "", mount: "sys/fs/cgroup", limit_file: "memory.max" },
    Hierarchy { controller: "memory", mount: "sys/fs/cgroup/memory", limit_file: "memory.limit_in_bytes" },
];

/// The least limit, in bytes, of this process's group and those above it. `root` holds `proc` and `sys`.
pub fn memory_limit(root: &Path) -> Option<u64> {
    let memberships = read_to_string(root.join("proc/self/cgroup")).unwrap_or_default();
    HIERARCHIES.iter().filter_map(|hierarchy| hierarchy.least_limit(root, &memberships)).min()
}

impl Hierarchy {
    /// Groups that are absent are passed over: a container may see the host's path, but only its own group's files,
    /// at the top of the mount.
    fn least_limit(&self, root: &Path, memberships: &str) -> Option<u64> {
        let mount = root.join(self.mount);
        let own_group = memberships.lines().find_map(|line| self.group(line)).unwrap_or_default();
        let limit = |group: &Path| {
            let text = read_to_string(mount.join(group).join(self.limit_file)).ok()?;
            // Version 2 writes "max" for no limit.
            text.trim().parse().ok()
        };
        Path::new(own_group.trim_start_matches('/')).ancestors().filter_map(limit).min()
    }

    /// The path in a line "number:controllers:path", if the line is this hierarchy's.
    fn group<'a>(&self, line: &'a str) -> Option<&'a str> {
        let (_number, rest) = line.split_once(':')?;
        let (controllers, path) = rest.split_once(':')?;
        controllers.split(',').any(|controller| controller == self.controller).then_some(path)
    }
}

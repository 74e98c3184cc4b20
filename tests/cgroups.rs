//! The memory limit of a control group, on mock copies of /proc and /sys.

use std::fs;
use std::path::Path;

use specopt::runtime::cgroup::memory_limit;

/// What version 1 writes for no limit.
const UNLIMITED: &str = "9223372036854771712";

/// The limit found with this /proc/self/cgroup and these files under /sys/fs/cgroup.
fn limit(name: &str, memberships: &str, files: &[(&str, &str)]) -> Option<u64> {
    let root = Path::new(env!("CARGO_TARGET_TMPDIR")).join("cgroups").join(name);
    let _ = fs::remove_dir_all(&root);
    let write = |path: &str, text: &str| {
        let path = root.join(path);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, format!("{text}\n")).unwrap();
    };
    write("proc/self/cgroup", memberships);
    for (path, text) in files {
        write(&format!("sys/fs/cgroup/{path}"), text);
    }
    memory_limit(&root)
}

#[test]
fn version_2_takes_the_least_limit_along_its_own_path() {
    let files = [
        ("slurm/memory.max", "9000"),
        ("slurm/job:7/memory.max", "4000"),
        ("slurm/job:7/step/memory.max", "6000"),
        ("slurm/job:7/step/task/memory.max", "max"),
        ("slurm/job:8/memory.max", "1000"),
    ];
    assert_eq!(limit("v2-task", "0::/slurm/job:7/step/task", &files), Some(4000));
    assert_eq!(limit("v2-leaf", "0::/slurm/job:8", &files), Some(1000));
    assert_eq!(limit("v2-parent", "0::/slurm", &files), Some(9000));
}

#[test]
fn version_1_follows_the_memory_controller() {
    let files = [
        ("memory/memory.limit_in_bytes", UNLIMITED),
        ("memory/job/memory.limit_in_bytes", "4000"),
        ("memory/job/step/memory.limit_in_bytes", UNLIMITED),
        ("memory/other/memory.limit_in_bytes", "1000"),
    ];
    assert_eq!(limit("v1", "5:cpu,cpuacct:/other\n4:memory:/job/step\n0::/other", &files), Some(4000));
    assert_eq!(limit("v1-shared", "4:cpu,memory:/job/step\n1:name=systemd:/other", &files), Some(4000));
}

#[test]
fn a_container_finds_its_limit_at_the_top_of_the_mount() {
    assert_eq!(limit("namespace", "0::/", &[("memory.max", "4000")]), Some(4000));
    assert_eq!(limit("host-path", "4:memory:/docker/1f", &[("memory/memory.limit_in_bytes", "4000")]), Some(4000));
    assert_eq!(limit("unreadable", "nonsense", &[("memory.max", "4000")]), Some(4000));
}

#[test]
fn without_a_number_there_is_no_limit() {
    assert_eq!(limit("max", "0::/user", &[("user/memory.max", "max")]), None);
    assert_eq!(limit("unmounted", "0::/user", &[]), None);
}

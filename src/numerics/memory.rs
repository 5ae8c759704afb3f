//! How much memory the program may use, asked before anything large is allocated.

use crate::{Error, Result};

/// The number that follows `label` in one of Linux's reports.
pub(crate) fn reported(file: &str, label: &str) -> Option<f64> {
    std::fs::read_to_string(file).ok()?.split_once(label)?.1.split_whitespace().next()?.parse().ok()
}

/// Has the allocator keep freed grids for the next ones, which would otherwise wait for fresh pages in every cycle. That of
/// the GNU C library stops handing back blocks up to the size of the largest that it has seen freed, if that is below 32 MB.
pub(crate) fn keep_freed_blocks() {
    drop(std::hint::black_box(Vec::<u8>::with_capacity(31 << 20)));
}

/// Refuses a job of about so many bytes, if the machine, a container or `ulimit -v` allows fewer.
/// The memory of the first two is shared among as many `processes`.
pub(crate) fn require(bytes: f64, processes: usize) -> Result<()> {
    let limits = [
        reported("/proc/meminfo", "MemTotal:").map(|kilobytes| 1024.0 * kilobytes / processes as f64),
        reported("/sys/fs/cgroup/memory.max", "").map(|bytes| bytes / processes as f64),
        reported("/proc/self/limits", "Max address space"),
    ];
    // Linux promises more than it has, so it is asked what it has. Elsewhere a reservation tells.
    let there = match limits.into_iter().flatten().reduce(f64::min) {
        Some(limit) if bytes > limit => format!("only {:.1} GB", limit / 1e9),
        None if Vec::<u8>::new().try_reserve_exact(bytes as usize).is_err() => "less".into(),
        _ => return Ok(()),
    };
    let each = if processes > 1 { format!(" for each of {processes} ranks") } else { String::new() };
    Err(Error::new(format!("this needs about {:.1} GB of memory{each}, and there is {there}", bytes / 1e9)))
}

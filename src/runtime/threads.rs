//! The threads of one solve.
//!
//! They start with the first task that is worth sharing and are joined when the solve ends, so a small solve
//! spends nothing on them and the library can be unloaded afterwards. The calling thread works too. Work is cut into
//! parts by its size alone, so every rounding is the same whatever the timing and the number of threads.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use crate::runtime::job::Job;
use crate::runtime::memory::has_room_for_threads;

/// Multiply-adds (at matrix-product speed) that repay waking a thread.
const GRAIN: usize = 1_500_000;
/// No work is cut into more parts, so no more threads are of use.
const MOST_PARTS: usize = 64;
/// What the parts cost beside the work itself is kept to one in this many of it.
const OVERHEAD_ONE_IN: usize = 16;
/// How long an idle thread polls before it sleeps. Schedulers, in virtual machines above all, tend to wake a sleeper
/// on its waker's processor, where the two then take turns.
const LINGER: Duration = Duration::from_millis(10);

/// A lazily started set of threads.
pub struct Threads {
    requested: usize,
    count: OnceLock<usize>,
    workers: OnceLock<Option<Workers>>,
}

struct Workers {
    pool: rayon_core::ThreadPool,
    handles: Vec<JoinHandle<()>>,
    polling: Arc<Polling>,
}

#[derive(Default)]
struct Polling {
    threads: AtomicUsize,
    closed: AtomicBool,
}

impl Polling {
    /// Runs the pool's jobs as they come, until there has been none for a while.
    fn linger(&self) {
        let mut last = Instant::now();
        while last.elapsed() < LINGER && !self.closed.load(Ordering::Relaxed) {
            match rayon_core::yield_now() {
                Some(rayon_core::Yield::Executed) => last = Instant::now(),
                _ => std::thread::yield_now(),
            }
        }
        self.threads.fetch_sub(1, Ordering::Relaxed);
    }
}

impl Threads {
    /// At most `count` threads, the caller's included; 0 is one for each processor.
    pub fn new(count: usize) -> Self {
        Self { requested: count, count: OnceLock::new(), workers: OnceLock::new() }
    }

    /// How many there are, the caller's included. No rounding may depend on it.
    pub fn count(&self) -> usize {
        *self.count.get_or_init(|| {
            match self.requested {
                0 => std::thread::available_parallelism().map_or(1, usize::from),
                count => count,
            }
            .min(MOST_PARTS)
        })
    }

    /// How many parts to cut `work` multiply-adds into. It is a power of two, which most machines can share evenly.
    pub fn parts(work: usize) -> usize {
        Self::parts_with_overhead(work, 0)
    }

    /// The same, where each part costs `overhead` more multiply-adds. Two parts are always worth that.
    pub fn parts_with_overhead(work: usize, overhead: usize) -> usize {
        let affordable = (work / OVERHEAD_ONE_IN / overhead.max(1)).max(2);
        1 << (work / GRAIN).min(affordable).clamp(1, MOST_PARTS).ilog2()
    }

    /// Cuts `0..length` into `parts` even ranges, or fewer if some would be empty.
    pub fn ranges(length: usize, parts: usize) -> Vec<Range<usize>> {
        let size = length.div_ceil(parts).max(1);
        (0..length.max(1)).step_by(size).map(|start| start..length.min(start + size)).collect()
    }

    /// Applies `task` to every item, in parallel, and returns the results in order.
    pub fn map<T: Send, R: Send>(&self, items: impl IntoIterator<Item = T>, task: impl Fn(T) -> R + Sync) -> Vec<R> {
        let slots: Vec<_> = items.into_iter().map(|item| Mutex::new((Some(item), None))).collect();
        self.run(slots.len(), &|k| {
            let mut slot = slots[k].lock().unwrap_or_else(PoisonError::into_inner);
            slot.1 = slot.0.take().map(&task);
        });
        slots.into_iter().filter_map(|slot| slot.into_inner().unwrap_or_else(PoisonError::into_inner).1).collect()
    }

    fn run(&self, tasks: usize, task: &(dyn Fn(usize) + Sync)) {
        let workers = if tasks > 1 { self.workers.get_or_init(|| self.start()).as_ref() } else { None };
        let Some(workers) = workers else { return (0..tasks).for_each(task) };
        let next = AtomicUsize::new(0);
        let work = || {
            let claims = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
            claims.take_while(|&k| k < tasks).for_each(task);
        };
        let helpers = workers.handles.len().min(tasks - 1);
        Job::share(&work, |job| {
            for _ in 0..helpers {
                let job = job.clone();
                workers.pool.spawn(move || job.help());
            }
            while workers.polling.threads.load(Ordering::Relaxed) < helpers {
                let polling = workers.polling.clone();
                polling.threads.fetch_add(1, Ordering::Relaxed);
                workers.pool.spawn(move || polling.linger());
            }
        });
    }

    /// `None` if the system grants no thread, or has no room for one: the caller then does every task, with the same result.
    fn start(&self) -> Option<Workers> {
        if self.count() == 1 || !has_room_for_threads(self.count()) {
            return None;
        }
        let mut handles = Vec::new();
        let pool = rayon_core::ThreadPoolBuilder::new()
            .num_threads(self.count() - 1)
            .spawn_handler(|thread| {
                handles.push(std::thread::Builder::new().name("specopt".into()).spawn(|| thread.run())?);
                Ok(())
            })
            .build();
        match pool {
            Ok(pool) => Some(Workers { pool, handles, polling: Arc::default() }),
            Err(_) => {
                join(handles);
                None
            }
        }
    }
}

fn join(handles: Vec<JoinHandle<()>>) {
    // A task's panic has already been passed to the caller.
    handles.into_iter().for_each(|handle| drop(handle.join()));
}

impl Drop for Threads {
    fn drop(&mut self) {
        if let Some(Workers { pool, handles, polling }) = self.workers.take().flatten() {
            polling.closed.store(true, Ordering::Relaxed);
            drop(pool);
            join(handles);
        }
    }
}

/// Pairs each of some adjacent ranges with its share of `data`; `offset` maps a range's end to a position.
pub fn split_at_ranges<T>(
    mut data: &mut [T],
    ranges: Vec<Range<usize>>,
    offset: impl Fn(usize) -> usize,
) -> Vec<(Range<usize>, &mut [T])> {
    let share = |range: Range<usize>| {
        let (head, tail) = std::mem::take(&mut data).split_at_mut(offset(range.end) - offset(range.start));
        data = tail;
        (range, head)
    };
    ranges.into_iter().map(share).collect()
}

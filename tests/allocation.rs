//! The memory that a solve takes, as its allocator counts it. This is a program of its own, so nothing else allocates.

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use specopt::runtime::random::Random;
use specopt::{Monitor, Observations, Options, Outcome, Penalty, PenaltyKind, Problem, Structure, complete};

static HELD: AtomicUsize = AtomicUsize::new(0);
static PEAK: AtomicUsize = AtomicUsize::new(0);

struct Counting;

// SAFETY: every call goes to the system's allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        PEAK.fetch_max(HELD.fetch_add(layout.size(), Relaxed) + layout.size(), Relaxed);
        // SAFETY: the caller's promises.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        HELD.fetch_sub(layout.size(), Relaxed);
        // SAFETY: the caller's promises.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

/// Held by the test that is running, since they share the counts.
static TURN: Mutex<()> = Mutex::new(());

/// What `work` returns, and the most bytes that it held at once.
fn with_peak<R>(work: impl FnOnce() -> R) -> (R, f64) {
    let before = HELD.load(Relaxed);
    PEAK.store(before, Relaxed);
    let result = work();
    (result, (PEAK.load(Relaxed) - before) as f64)
}

#[test]
fn the_default_completion_takes_under_45_bytes_for_each_further_observation() {
    const SIDE: usize = 2000;
    let _turn = TURN.lock();
    let count_and_bytes = |share: f64| {
        let random = &mut Random::new(1);
        let mut entry = |k: usize| match random.uniform() < share {
            true => ((k % SIDE) as f64).sin() * ((k / SIDE) as f64).cos() + 0.01 * random.normal(),
            false => f64::NAN,
        };
        let values: Vec<f64> = (0..SIDE * SIDE).map(&mut entry).collect();
        with_peak(|| {
            let observations = Observations::from_dense(SIDE, SIDE, &values, None).unwrap();
            let options = Options::default().with("threads", 2).unwrap();
            let solution = complete(&observations, &options, Monitor::default()).unwrap().solution;
            assert_eq!((solution.outcome, solution.rank), (Outcome::Converged, 1));
            observations.count() as f64
        })
    };
    let (few, many) = (count_and_bytes(0.1), count_and_bytes(0.28));
    let for_each = (many.1 - few.1) / (many.0 - few.0);
    assert!((20.0..45.0).contains(&for_each), "{for_each} bytes for each further observation");
}

#[test]
fn with_low_memory_a_solve_holds_one_array_of_the_length_of_the_observations() {
    const SIDE: usize = 3000;
    let _turn = TURN.lock();
    let entry = |k: usize| {
        let (row, col) = (k % SIDE, k / SIDE);
        let is_observed = (k as f64 * 0.618_033_988_749_895).fract() < 0.6;
        if is_observed { (row as f64).sin() * (col as f64).cos() } else { f64::NAN }
    };
    let observations =
        Observations::from_dense(SIDE, SIDE, &(0..SIDE * SIDE).map(entry).collect::<Vec<_>>(), None).unwrap();
    let mut problem = Problem::new(Structure::SingularValues, SIDE, SIDE).unwrap();
    problem.set_observations(&observations).unwrap();
    problem.set_penalty(Penalty::new(PenaltyKind::Nuclear, 500.0, 1.0).unwrap());

    let bytes_for_each = |low_memory: bool| {
        let options = Options::default().with("path", "low-rank").unwrap().with("threads", 2).unwrap();
        let options = options.with("low_memory", low_memory).unwrap();
        let (solution, bytes) = with_peak(|| problem.solve(&options, Monitor::default()).unwrap());
        assert_eq!((solution.outcome, solution.rank), (Outcome::Converged, 1));
        bytes / observations.count() as f64
    };
    let lean = bytes_for_each(true);
    assert!((8.0..16.0).contains(&lean), "{lean} bytes for each observation");
    assert!(bytes_for_each(false) > 2.0 * lean);
}

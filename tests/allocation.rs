//! The memory that a solve takes, as its allocator counts it. This is a program of its own, so nothing else allocates.

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use specopt::{Monitor, Observations, Options, Outcome, Penalty, PenaltyKind, Problem, Structure};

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

#[test]
fn with_low_memory_a_solve_holds_one_array_of_the_length_of_the_observations() {
    const SIDE: usize = 3000;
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
        let before = HELD.load(Relaxed);
        PEAK.store(before, Relaxed);
        let solution = problem.solve(&options, Monitor::default()).unwrap();
        assert_eq!((solution.outcome, solution.rank), (Outcome::Converged, 1));
        (PEAK.load(Relaxed) - before) as f64 / observations.count() as f64
    };
    let lean = bytes_for_each(true);
    assert!((8.0..16.0).contains(&lean), "{lean} bytes for each observation");
    assert!(bytes_for_each(false) > 2.0 * lean);
}

//! Work that the calling thread shares with whichever helpers turn up in time.
//!
//! A scoped job would have to wait until every helper had started, even with nothing left to do. Where another library's
//! threads hold the processors, as those of a BLAS do for a while after each callback, that wait is most of the time.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

/// While a helper finishes, the caller checks this often before it gives its processor away between checks.
const SPINS: usize = 20_000;

type Work<'a> = dyn Fn() + Sync + 'a;

/// An invitation to join in some work, which does nothing once that is over.
pub(super) struct Job {
    /// It may only be called by a helper that is counted in `working` and then found `is_over` false.
    work: *const Work<'static>,
    working: AtomicUsize,
    is_over: AtomicBool,
    panic: Mutex<Option<Box<dyn Any + Send>>>,
}

// SAFETY: the pointer is to a `Sync` closure, and is only followed while `share` keeps that borrowed.
unsafe impl Send for Job {}
// SAFETY: as for `Send`.
unsafe impl Sync for Job {}

impl Job {
    /// Gives `invite` the job, runs `work`, and returns when every helper that joined in has run it too.
    pub fn share(work: &Work<'_>, invite: impl FnOnce(&Arc<Job>)) {
        // SAFETY: only the lifetime changes. Nothing unwinds or returns from here before `end`, after which no helper
        // follows the pointer.
        let erased = unsafe { std::mem::transmute::<*const Work<'_>, *const Work<'static>>(work) };
        let job = Arc::new(Self {
            work: erased,
            working: AtomicUsize::new(0),
            is_over: AtomicBool::new(false),
            panic: Mutex::new(None),
        });
        let own = catch_unwind(AssertUnwindSafe(|| {
            invite(&job);
            work();
        }));
        job.end();
        if let Some(panic) = own.err().or(job.panic.lock().unwrap_or_else(PoisonError::into_inner).take()) {
            resume_unwind(panic);
        }
    }

    /// Runs the work, unless it is over.
    pub fn help(&self) {
        self.working.fetch_add(1, Ordering::SeqCst);
        if !self.is_over.load(Ordering::SeqCst) {
            // SAFETY: this thread was counted before `end` set the flag, so `end` waits for it, and the closure lives.
            let work = unsafe { &*self.work };
            if let Err(panic) = catch_unwind(AssertUnwindSafe(work)) {
                *self.panic.lock().unwrap_or_else(PoisonError::into_inner) = Some(panic);
            }
        }
        self.working.fetch_sub(1, Ordering::SeqCst);
    }

    fn end(&self) {
        self.is_over.store(true, Ordering::SeqCst);
        let mut spins = 0;
        while self.working.load(Ordering::SeqCst) > 0 {
            spins += 1;
            if spins < SPINS { std::hint::spin_loop() } else { std::thread::yield_now() }
        }
    }
}

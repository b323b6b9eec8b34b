//! The workers that help one calling thread, and the private pool that they come from.
//!
//! Waking a thread takes as long as many a parallel step does. So a worker stays with its caller
//! for a moment after each step, and the caller never waits for one that has not arrived.

use std::any::Any;
use std::cell::RefCell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicPtr, AtomicUsize};
use std::sync::{Arc, Mutex, RwLock};
use std::thread::{self, Thread};
use std::time::{Duration, Instant};

use rayon::{ThreadPool, ThreadPoolBuilder};

/// How long a thread looks out for another before it goes to sleep.
const LINGER: Duration = Duration::from_millis(1);
/// How long a sleeping caller may go without listening for an interrupt.
const NAP: Duration = Duration::from_millis(50);

type Step<'a> = &'a (dyn Fn() + Sync);

struct Pool {
    process: u32,
    workers: ThreadPool,
}

/// A pool of at least `size` workers, or `None` if the system refuses more threads.
///
/// A forked child inherits the pool but not its threads, so it builds its own. There is no lock,
/// which a fork could leave held, and a replaced pool is leaked, as others may still be using it.
fn pool(size: usize) -> Option<&'static ThreadPool> {
    static POOL: AtomicPtr<Pool> = AtomicPtr::new(std::ptr::null_mut());
    let process = std::process::id();
    // SAFETY: the pointer is null or comes from `Box::leak` below, and is never freed.
    let current = unsafe { POOL.load(SeqCst).as_ref() };
    if let Some(pool) = current
        && pool.process == process
        && pool.workers.current_num_threads() >= size
    {
        return Some(&pool.workers);
    }
    let builder = ThreadPoolBuilder::new().num_threads(size);
    let workers = builder.thread_name(|i| format!("cotrend-{i}")).build().ok()?;
    let pool: &'static Pool = Box::leak(Box::new(Pool { process, workers }));
    POOL.store(std::ptr::from_ref(pool).cast_mut(), SeqCst);
    Some(&pool.workers)
}

struct Crew {
    process: u32,
    caller: Thread,
    /// The step on offer. A worker holds the lock for as long as it runs the step.
    step: RwLock<Option<Step<'static>>>,
    /// How many more workers may join that step.
    seats: AtomicUsize,
    /// The workers that are with the caller, or on their way.
    hired: AtomicUsize,
    panic: Mutex<Option<Box<dyn Any + Send>>>,
}

impl Crew {
    /// This thread's. One inherited through a fork counts workers that do not exist.
    fn own() -> Arc<Self> {
        thread_local!(static CREW: RefCell<Option<Arc<Crew>>> = const { RefCell::new(None) });
        let process = std::process::id();
        CREW.with_borrow_mut(|crew| {
            std::mem::forget(crew.take_if(|crew| crew.process != process));
            let new = || {
                let (step, seats, hired, panic) = Default::default();
                Arc::new(Self { process, caller: thread::current(), step, seats, hired, panic })
            };
            crew.get_or_insert_with(new).clone()
        })
    }

    /// A worker's stay.
    fn serve(&self) {
        let take_seat = || self.seats.fetch_update(SeqCst, SeqCst, |n| n.checked_sub(1)).is_ok();
        loop {
            if !linger(take_seat) {
                // A step offered just now may have counted on this worker.
                self.hired.fetch_sub(1, SeqCst);
                if !take_seat() {
                    return;
                }
                self.hired.fetch_add(1, SeqCst);
            }
            if let Ok(Some(step)) = self.step.read().as_deref()
                && let Err(payload) = catch_unwind(AssertUnwindSafe(step))
                && let Ok(mut panic) = self.panic.lock()
            {
                *panic = Some(payload);
            }
            self.caller.unpark();
        }
    }

    /// Replaces the step on offer, if no worker is running it.
    fn try_offer(&self, step: Option<Step<'static>>) -> bool {
        self.step.try_write().map(|mut offer| *offer = step).is_ok()
    }
}

/// Whether `ready` came true before it was time to sleep. Other threads may have the core meanwhile.
fn linger(ready: impl Fn() -> bool) -> bool {
    let start = Instant::now();
    while !ready() {
        if start.elapsed() > LINGER {
            return false;
        }
        thread::yield_now();
    }
    true
}

/// Runs `own` here, and `help` on those of `helpers` workers that arrive before `own` has ended.
/// `listen` is called now and then while they finish.
pub fn share(helpers: usize, own: impl FnOnce(), help: Step<'_>, listen: impl Fn()) {
    let crew = Crew::own();
    let offer = |step| {
        if !linger(|| crew.try_offer(step)) {
            while !crew.try_offer(step) {
                thread::park_timeout(NAP);
                listen();
            }
        }
    };
    // SAFETY: the step is withdrawn below, panic or not, and that waits for all who are running it.
    offer(Some(unsafe { std::mem::transmute::<Step<'_>, Step<'static>>(help) }));
    crew.seats.store(helpers, SeqCst);
    let outcome = catch_unwind(AssertUnwindSafe(|| {
        for _ in crew.hired.load(SeqCst)..helpers {
            let (Some(pool), crew) = (pool(super::threads::limit() - 1), crew.clone()) else {
                break;
            };
            crew.hired.fetch_add(1, SeqCst);
            pool.spawn(move || crew.serve());
        }
        own();
    }));
    crew.seats.store(0, SeqCst);
    offer(None);
    let theirs = crew.panic.lock().ok().and_then(|mut panic| panic.take());
    if let Some(payload) = outcome.err().or(theirs) {
        resume_unwind(payload);
    }
}

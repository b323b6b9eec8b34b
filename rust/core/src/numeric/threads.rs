//! The private thread pool, and the checkpoints at which a computation can be stopped.
//!
//! Work is cut into tasks by the size of the problem, never by the number of threads, and results
//! are combined in task order. That is why every thread count gives the same numbers.

use std::cell::{Cell, RefCell};
use std::sync::atomic::{AtomicBool, AtomicPtr, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, mpsc};
use std::time::{Duration, Instant};

use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::{Error, Result};

/// Below this many arithmetic operations, waking a thread costs more than it saves.
const PARALLEL_WORK: usize = 1_500_000;
const SPIN: Duration = Duration::from_micros(200);
const POLL_INTERVAL: Duration = Duration::from_millis(100);

/// The limit on threads; 0 until it is set or first needed.
static LIMIT: AtomicUsize = AtomicUsize::new(0);

/// Limits the threads of one computation, the caller's included. 0 means one per core.
pub fn set_limit(threads: usize) {
    LIMIT.store(threads, Ordering::Relaxed);
}

/// The most threads that one computation may use.
pub fn limit() -> usize {
    if LIMIT.load(Ordering::Relaxed) == 0 {
        set_limit(std::thread::available_parallelism().map_or(1, usize::from));
    }
    LIMIT.load(Ordering::Relaxed).max(1)
}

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
    let current = unsafe { POOL.load(Ordering::Acquire).as_ref() };
    if let Some(pool) = current
        && pool.process == process
        && pool.workers.current_num_threads() >= size
    {
        return Some(&pool.workers);
    }
    let builder = ThreadPoolBuilder::new().num_threads(size);
    let workers = builder.thread_name(|i| format!("cotrend-{i}")).build().ok()?;
    let pool: &'static Pool = Box::leak(Box::new(Pool { process, workers }));
    POOL.store(std::ptr::from_ref(pool).cast_mut(), Ordering::Release);
    Some(&pool.workers)
}

/// What a thread knows of the computation that it is working on.
#[derive(Default)]
struct Job {
    stopped: Arc<AtomicBool>,
    /// Only the calling thread can ask whether to stop; workers watch the flag.
    poll: Option<(fn() -> bool, Instant)>,
}

thread_local! {
    static JOB: RefCell<Job> = RefCell::default();
    static IN_TASK: Cell<bool> = const { Cell::new(false) };
}

/// Keeps this thread's computations to itself, or frees them: for callers that fill the cores
/// with threads or processes of their own.
pub fn set_alone(alone: bool) {
    IN_TASK.set(alone);
}

/// Runs its closure when dropped, so also after a panic.
struct Finally<F: FnMut()>(F);

impl<F: FnMut()> Drop for Finally<F> {
    fn drop(&mut self) {
        (self.0)();
    }
}

fn with_job<T>(job: Job, work: impl FnOnce() -> T) -> T {
    let mut outer = JOB.replace(job);
    let _restore = Finally(|| JOB.set(std::mem::take(&mut outer)));
    work()
}

/// Runs `work`, whose checkpoints fail once `should_stop` has returned true.
pub fn interruptible<T>(should_stop: fn() -> bool, work: impl FnOnce() -> T) -> T {
    let poll = Some((should_stop, Instant::now()));
    with_job(Job { poll, ..Job::default() }, work)
}

/// Fails if the user has asked to stop. Cheap: call it in every long loop.
pub fn checkpoint() -> Result<()> {
    let due = JOB.with_borrow_mut(|job| {
        let (poll, last) = job.poll.as_mut()?;
        (last.elapsed() >= POLL_INTERVAL).then(|| {
            *last = Instant::now();
            *poll
        })
    });
    // Outside the borrow, because a signal handler may itself start a computation.
    let stop_now = due.is_some_and(|poll| poll());
    let stopped = JOB.with_borrow(|job| {
        if stop_now {
            job.stopped.store(true, Ordering::Relaxed);
        }
        job.stopped.load(Ordering::Relaxed)
    });
    if stopped { Err(Error::Interrupted) } else { Ok(()) }
}

/// Runs `drain` on this thread and on `helpers` workers, and waits for all of them.
fn share(helpers: usize, drain: &(dyn Fn() + Sync)) {
    let run = || {
        IN_TASK.set(true);
        let _leave = Finally(|| IN_TASK.set(false));
        drain();
    };
    let Some(pool) = pool(limit() - 1) else {
        return run();
    };
    let stopped = JOB.with_borrow(|job| job.stopped.clone());
    let (working, all_done) = mpsc::channel::<()>();
    pool.in_place_scope(|scope| {
        for _ in 0..helpers {
            let (stopped, working) = (stopped.clone(), working.clone());
            scope.spawn(move |_| {
                with_job(Job { stopped, poll: None }, run);
                drop(working);
            });
        }
        drop(working);
        run();
        // The last task is usually about to end, and waking from sleep would take longer.
        let waiting = Instant::now();
        while waiting.elapsed() < SPIN && all_done.try_recv() == Err(mpsc::TryRecvError::Empty) {
            std::thread::yield_now();
        }
        // Keep listening for an interrupt while the last tasks finish; they see the flag.
        while all_done.recv_timeout(POLL_INTERVAL) == Err(mpsc::RecvTimeoutError::Timeout) {
            let _ = checkpoint();
        }
    });
}

/// Applies `task` to every item, on several threads if `work`, a rough count of the operations in
/// all tasks together, is worth it. Results keep the items' order, and the first error wins.
///
/// Items may be indices or disjoint mutable chunks. A call from inside a task runs on its thread.
pub fn map<I: Send, T: Send>(
    items: impl IntoIterator<Item = I>,
    work: usize,
    task: impl Fn(I) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    let items: Vec<I> = items.into_iter().collect();
    let checked = |item| checkpoint().and_then(|()| task(item));
    let threads = limit().min(items.len());
    if threads < 2 || work < PARALLEL_WORK || IN_TASK.get() {
        return items.into_iter().map(checked).collect();
    }
    let mut results: Vec<Option<Result<T>>> = items.iter().map(|_| None).collect();
    let queue = Mutex::new(items.into_iter().zip(&mut results));
    let next = || queue.lock().ok()?.next();
    share(threads - 1, &|| {
        while let Some((item, slot)) = next() {
            *slot = Some(checked(item));
        }
    });
    drop(queue);
    results.into_iter().flatten().collect()
}

/// Consecutive ranges of `size` that cover `0..length`; the last may be shorter.
pub fn blocks(length: usize, size: usize) -> impl Iterator<Item = std::ops::Range<usize>> {
    (0..length).step_by(size).map(move |start| start..length.min(start + size))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn results_keep_their_order_and_the_first_error_wins() {
        let squares = map(0..1000, usize::MAX, |i| Ok(i * i)).unwrap();
        assert!(squares.iter().enumerate().all(|(i, &square)| square == i * i));
        let failed = map(0..1000, usize::MAX, |i| match i {
            500.. => Err(Error::collinear(vec![i])),
            _ => Ok(()),
        });
        assert_eq!(failed, Err(Error::collinear(vec![500])));
    }

    #[test]
    fn an_interrupt_stops_every_task() {
        let endless = |_| -> Result<()> {
            loop {
                checkpoint()?;
            }
        };
        let outcome = interruptible(|| true, || map(0..4, usize::MAX, endless));
        assert_eq!(outcome, Err(Error::Interrupted));
        assert_eq!(checkpoint(), Ok(()));
    }
}

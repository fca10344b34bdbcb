//! Worker threads that stay alive between rounds.
//!
//! A round can be shorter than the time it takes to wake a sleeping thread, so workers spin for a moment
//! before they sleep. The caller works too, and never waits for a worker that has not started: with fewer
//! free cores than threads it does the work itself.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

const SPIN: Duration = Duration::from_micros(300);

type Job = &'static (dyn Fn(usize) + Sync);

#[derive(Default)]
struct Shared {
    job: Mutex<Option<Job>>,
    /// Counts the jobs posted, so that workers can wait without taking the lock.
    posted: AtomicUsize,
    /// Workers that hold the job. It only rises while `job` is locked.
    busy: AtomicUsize,
    panicked: AtomicBool,
    closed: AtomicBool,
}

/// Takes a lock that is only ever held for a few instructions.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    for _ in 0..200 {
        if let Ok(guard) = mutex.try_lock() {
            return guard;
        }
        std::hint::spin_loop();
    }
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Spins for a few microseconds until `ready`, then offers the core to other threads.
fn spin(ready: impl Fn() -> bool) -> bool {
    for _ in 0..400 {
        if ready() {
            return true;
        }
        std::hint::spin_loop();
    }
    thread::yield_now();
    false
}

fn serve(shared: &Shared, number: usize) {
    let mut seen = 0;
    while !shared.closed.load(SeqCst) {
        let since = Instant::now();
        while !spin(|| shared.posted.load(SeqCst) != seen) {
            if since.elapsed() > SPIN {
                thread::park();
            }
        }
        seen = shared.posted.load(SeqCst);
        let job = lock(&shared.job).inspect(|_| _ = shared.busy.fetch_add(1, SeqCst));
        if let Some(job) = job {
            if catch_unwind(AssertUnwindSafe(|| job(number))).is_err() {
                shared.panicked.store(true, SeqCst);
            }
            shared.busy.fetch_sub(1, SeqCst);
        }
    }
}

/// Withdraws the job and waits for the workers that hold it, also during a panic.
struct Withdraw<'a>(&'a Shared);

impl Drop for Withdraw<'_> {
    fn drop(&mut self) {
        *lock(&self.0.job) = None;
        while !spin(|| self.0.busy.load(SeqCst) == 0) {}
    }
}

/// A number of threads. They start when there is first enough work to share.
pub struct Pool {
    threads: usize,
    shared: Arc<Shared>,
    workers: Vec<JoinHandle<()>>,
}

impl Pool {
    /// At most `threads` threads, the caller among them, and no more than the machine has cores.
    pub fn new(threads: usize) -> Self {
        let threads = if threads > 1 { threads.min(Self::cores()) } else { 1 };
        Self { threads, shared: Arc::default(), workers: Vec::new() }
    }

    pub fn cores() -> usize {
        thread::available_parallelism().map_or(1, usize::from)
    }

    /// Calls `work` once on each item, in no fixed order.
    #[inline]
    pub fn for_each<I>(&mut self, items: I, work: impl Fn(I::Item) + Sync)
    where
        I: DoubleEndedIterator + Send,
    {
        if self.threads == 1 || items.size_hint().0 < 2 {
            return items.for_each(work);
        }
        // Taking from both ends gives each of two threads the same items every round, still in its cache.
        let items = Mutex::new(items);
        let take =
            |number: usize| if number.is_multiple_of(2) { lock(&items).next() } else { lock(&items).next_back() };
        self.broadcast(&|number| {
            while let Some(item) = take(number) {
                work(item);
            }
        });
    }

    fn broadcast(&mut self, job: &(dyn Fn(usize) + Sync)) {
        while self.workers.len() + 1 < self.threads {
            let (shared, number) = (self.shared.clone(), self.workers.len() + 1);
            match thread::Builder::new().spawn(move || serve(&shared, number)) {
                Ok(worker) => self.workers.push(worker),
                Err(_) => self.threads = number,
            }
        }
        let withdraw = Withdraw(&self.shared);
        // SAFETY: only the lifetime changes. A worker gets the job under the lock and counts itself busy
        // before it lets go; `withdraw` removes the job and waits for that count before the borrow ends.
        *lock(&self.shared.job) = Some(unsafe { std::mem::transmute::<&(dyn Fn(usize) + Sync), Job>(job) });
        self.wake();
        job(0);
        drop(withdraw);
        assert!(!self.shared.panicked.load(SeqCst), "a worker thread panicked");
    }

    fn wake(&self) {
        self.shared.posted.fetch_add(1, SeqCst);
        self.workers.iter().for_each(|worker| worker.thread().unpark());
    }
}

impl Drop for Pool {
    fn drop(&mut self) {
        self.shared.closed.store(true, SeqCst);
        for worker in self.workers.drain(..) {
            // A worker may read `posted` after this rise but `closed` before its store; repeat until it leaves.
            while !worker.is_finished() {
                self.shared.posted.fetch_add(1, SeqCst);
                worker.thread().unpark();
                thread::yield_now();
            }
            _ = worker.join();
        }
    }
}

/// Threads and scratch memory for evaluating a game.
pub struct Workspace {
    pub pool: Pool,
    pub scratch: Vec<f64>,
    /// For a caller that needs memory of its own while a kernel uses `scratch`.
    pub spare: Vec<f64>,
    /// The order of the last dense product's tasks, which changes its speed and not its result.
    pub(super) backwards: bool,
}

impl Workspace {
    pub fn new(threads: usize) -> Self {
        Self { pool: Pool::new(threads), scratch: Vec::new(), spare: Vec::new(), backwards: false }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_item_is_visited_once_a_call() {
        let mut pool = Pool::new(4);
        let mut counts = [0u32; 37];
        for _ in 0..5000 {
            pool.for_each(counts.iter_mut(), |count| *count += 1);
        }
        assert_eq!(counts, [5000; 37]);
    }

    #[test]
    #[should_panic]
    fn a_panic_in_any_thread_reaches_the_caller() {
        Pool::new(2).for_each(0..100, |i| assert_ne!(i, 99));
    }
}

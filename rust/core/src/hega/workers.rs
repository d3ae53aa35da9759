//! The threads that share a generation.
//!
//! A generation takes less than a millisecond, and waking a sleeping thread can take as long. So the caller works
//! too instead of waiting for a pool, and the other threads stay awake between generations.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use rayon::{ThreadPool, Yield};

use crate::Error;
use crate::control::pool;

/// How long a worker looks for the next generation before it sleeps.
const LINGER: Duration = Duration::from_millis(3);

/// Apart from its neighbours, so that no two threads write to one cache line.
#[derive(Clone, Debug)]
#[repr(align(128))]
struct Aligned<M>(M);

/// Each thread has a working memory `M`.
#[derive(Debug)]
pub(super) struct WorkerPool<M> {
    other_threads: Option<ThreadPool>,
    awake: Arc<AtomicUsize>,
    memories: Vec<Aligned<M>>,
}

impl<M: Clone + Send> WorkerPool<M> {
    pub fn new(threads: usize, memory: &M) -> Result<Self, Error> {
        let other_threads = (threads != 1).then(|| pool(threads.wrapping_sub(1))).transpose()?;
        Ok(Self { other_threads, awake: Arc::default(), memories: vec![Aligned(memory.clone()); threads] })
    }

    /// Calls `work` with each item, on at most so many `threads`.
    pub fn share<I: Iterator + Send>(&mut self, threads: usize, items: I, work: impl Fn(I::Item, &mut M) + Sync) {
        let (threads, items) = (threads.min(self.memories.len()), Mutex::new(items));
        let next = || items.lock().ok()?.next();
        let drain = |aligned: &mut Aligned<M>| {
            while let Some(item) = next() {
                work(item, &mut aligned.0);
            }
        };
        let (own, others) = self.memories[..threads].split_at_mut(1);
        let Some(other_threads) = self.other_threads.as_ref().filter(|_| threads > 1) else {
            return drain(&mut own[0]);
        };
        if self.awake.compare_exchange(0, other_threads.current_num_threads(), Relaxed, Relaxed).is_ok() {
            let awake = self.awake.clone();
            other_threads.spawn_broadcast(move |_| {
                linger();
                awake.fetch_sub(1, Relaxed);
            });
        }
        let busy = AtomicUsize::new(others.len());
        other_threads.in_place_scope(|scope| {
            for aligned in others {
                scope.spawn(|_| {
                    drain(aligned);
                    busy.fetch_sub(1, Relaxed);
                });
            }
            drain(&mut own[0]);
            // The other threads are on their last batch. Waiting awake is cheaper than the sleep that ends the scope.
            let began = Instant::now();
            while busy.load(Relaxed) > 0 && began.elapsed() < LINGER {
                std::thread::yield_now();
            }
        });
    }
}

/// Runs the pool's tasks as they come, until none has come for a while.
fn linger() {
    let mut since = Instant::now();
    while since.elapsed() < LINGER {
        if rayon::yield_now() == Some(Yield::Executed) {
            since = Instant::now();
        } else {
            std::thread::yield_now();
        }
    }
}

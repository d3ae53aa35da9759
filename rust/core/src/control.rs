//! The threads of a run, when it must stop, and what it tells whoever watches it.

use std::sync::atomic::{AtomicBool, AtomicI64, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use rayon::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::model::problem::Tick;
use crate::{Error, require};

const MOST_THREADS: usize = 1024;

/// A pool for one run. Rayon's global pool is never used: in a forked child its threads are gone, and
/// whoever waits for them hangs.
pub fn pool(threads: usize) -> Result<ThreadPool, Error> {
    require((1..=MOST_THREADS).contains(&threads), "threads must be between 1 and 1024")?;
    Ok(ThreadPoolBuilder::new().num_threads(threads).build()?)
}

/// A run's clock and its flag for an interrupt. Whoever watches the run shares them.
#[derive(Debug)]
pub struct Control {
    began: Instant,
    limit: Option<Duration>,
    /// Whether the run is to plan by the limit, or only to stop at it.
    paced: bool,
    interrupted: Arc<AtomicBool>,
    best: AtomicI64,
    /// The lines that have not been taken yet, if the run is logged.
    log: Option<Mutex<Vec<String>>>,
}

impl Control {
    /// Without a time limit, effort is counted in work and the result does not depend on the clock.
    pub fn new(seconds: Option<f64>) -> Result<Self, Error> {
        let limit = seconds.map(Duration::try_from_secs_f64).transpose();
        Ok(Self {
            began: Instant::now(),
            limit: limit.map_err(|_| Error::Invalid("the time limit must be a finite number, not negative"))?,
            paced: true,
            interrupted: Arc::default(),
            best: AtomicI64::new(Tick::MAX),
            log: None,
        })
    }

    /// Keeps a log of the run. The runs inside it keep none.
    pub fn logged(self) -> Self {
        Self { log: Some(Mutex::default()), ..self }
    }

    /// Adds a line to the log, with the seconds since the run began. The line is made only if there is a log.
    pub(crate) fn log(&self, line: impl FnOnce() -> String) {
        if let Some(log) = &self.log {
            log.lock().unwrap_or_else(PoisonError::into_inner).push(format!("{:7.3} s  {}", self.seconds(), line()));
        }
    }

    /// The lines that were logged since the last call.
    pub fn take_log(&self) -> Vec<String> {
        let take = |log: &Mutex<_>| std::mem::take(&mut *log.lock().unwrap_or_else(PoisonError::into_inner));
        self.log.as_ref().map(take).unwrap_or_default()
    }

    /// The control for a run inside this one that has no time limit. An interrupt stops both.
    pub(crate) fn inner(&self) -> Self {
        Self { limit: None, ..self.within() }
    }

    /// The control for a run inside this one that counts its work, but also stops at this one's time limit.
    pub(crate) fn within(&self) -> Self {
        let (interrupted, best) = (self.interrupted.clone(), AtomicI64::new(Tick::MAX));
        Self { began: self.began, limit: self.limit, paced: false, interrupted, best, log: None }
    }

    /// The control for a run inside this one that gets so many of its seconds, if it has a time limit.
    pub(crate) fn share(&self, seconds: Option<f64>) -> Self {
        let limit = seconds
            .zip(self.limit)
            .map(|(seconds, limit)| limit.min(self.began.elapsed() + Duration::from_secs_f64(seconds)));
        Self { limit: limit.or(self.limit), paced: limit.is_some(), ..self.within() }
    }

    pub fn interrupt(&self) {
        self.interrupted.store(true, Relaxed);
    }

    pub fn interrupted(&self) -> bool {
        self.interrupted.load(Relaxed)
    }

    pub fn must_stop(&self) -> bool {
        self.interrupted() || self.limit.is_some_and(|limit| self.began.elapsed() >= limit)
    }

    pub fn seconds(&self) -> f64 {
        self.began.elapsed().as_secs_f64()
    }

    pub fn seconds_left(&self) -> Option<f64> {
        self.limit.filter(|_| self.paced).map(|limit| limit.saturating_sub(self.began.elapsed()).as_secs_f64())
    }

    pub fn report(&self, objective: Tick) {
        self.best.fetch_min(objective, Relaxed);
    }

    /// The best objective reported so far.
    pub fn best(&self) -> Option<Tick> {
        Some(self.best.load(Relaxed)).filter(|&best| best < Tick::MAX)
    }
}

/// What one piece of a run may spend: work, and under a time limit also seconds.
///
/// A unit of work is about a nanosecond on a slow server core, but it is counted, never measured.
#[derive(Clone, Copy, Debug)]
pub struct Allowance<'a> {
    pub control: &'a Control,
    pub work: u64,
    /// When the allowance began and when it ends, on the control's clock.
    from: f64,
    until: Option<f64>,
}

impl<'a> Allowance<'a> {
    /// Allows `work`, in at most a share of the time that is left.
    pub fn new(control: &'a Control, work: u64, share: f64) -> Self {
        let from = control.seconds();
        Self { control, work, from, until: control.seconds_left().map(|left| from + share * left) }
    }

    /// An allowance from now on, with a share of this one's work and a share of the time that it has left.
    pub fn part(&self, work: f64, time: f64) -> Self {
        let from = self.control.seconds();
        let until = self.until.map(|until| from + time * (until - from).max(0.0));
        Self { control: self.control, work: (self.work as f64 * work) as u64, from, until }
    }

    /// Runs a task for each item and its number, side by side. Each task gets this share of the work, and the tasks
    /// take turns at the time.
    pub fn side_by_side<T: Send, U: Send>(
        &self,
        items: Vec<T>,
        work: f64,
        task: impl Fn(u64, T, &Allowance) -> U + Sync,
    ) -> Vec<U> {
        let (count, begun) = (items.len(), AtomicUsize::new(0));
        let run = |(number, item): (usize, T)| {
            let turns = (count - begun.fetch_add(1, Relaxed)).div_ceil(rayon::current_num_threads());
            task(number as u64, item, &self.part(work, 1.0 / turns as f64))
        };
        items.into_par_iter().enumerate().with_max_len(1).map(run).collect()
    }

    /// The work that there is room for: its own, or what its time is likely to allow if that is less.
    pub fn expected_work(&self) -> f64 {
        self.until.map_or(f64::INFINITY, |until| (until - self.from) * 1e9).min(self.work as f64)
    }

    /// The share that is used up once `work` is done. It can exceed 1.
    pub fn used(&self, work: u64) -> f64 {
        let time = self.until.map_or(0.0, |until| (self.control.seconds() - self.from) / (until - self.from).max(1e-9));
        time.max(work as f64 / self.work.max(1) as f64)
    }
}

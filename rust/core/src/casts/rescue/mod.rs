//! A schedule for the rest of a shift, whatever has happened. It concedes as little as it can find, and changes the
//! old schedule only where that is needed or pays.
//!
//! The old machines and orders are timed anew. If that concedes anything, annealing trades one concession for milder
//! ones, and the search looks for a schedule that needs none. The search then reoptimises the jobs that are near in
//! time or near a change. Last, a live replan slows casters ahead of ladles that may be late.

mod arrivals;
mod cast_timer;
mod concessions;
mod reoptimise;
mod runs;
mod shift;
mod timer;
mod window;

use super::anneal::Timer;
use crate::Error;
use crate::control::Control;
use crate::model::problem::{NO_LIMIT, Solution, Tick};
use crate::search::explain::explain;
use crate::search::{Options, search};
pub use arrivals::{RunningStep, Uncertainty};
use concessions::Concession;
use runs::annealed;
use shift::Resolution;
pub use shift::{Cast, Pace, Pour, Request, Shift};
use timer::RescueTimer;
use window::Window;

/// The effort with which the search tries to avoid a concession.
const AVOIDING: f64 = 0.015;
/// Grave trouble beyond the horizon gets this share of the effort. Later replans will come back to what is left of it.
/// A live replan spends all of it, since a plant that follows it has more breaks otherwise.
const AFTER_WINDOW: f64 = 0.15;

#[derive(Clone, Debug)]
pub struct Rescued {
    pub solution: Solution,
    /// Each job's casting. One that ended before the cast's current charge began is empty.
    pub pours: Vec<(Tick, Tick)>,
}

/// What a rescue may spend.
#[derive(Clone, Copy)]
struct Budget<'a> {
    seed: u64,
    effort: f64,
    control: &'a Control,
}

/// Works on the threads of the rayon pool that it is called in. `first` need not be valid.
pub fn rescue(
    shift: &Shift,
    first: &Solution,
    uncertainty: Option<&Uncertainty>,
    seed: u64,
    effort: f64,
    control: &Control,
) -> Result<Rescued, Error> {
    shift.check()?;
    uncertainty.map_or(Ok(()), |uncertainty| uncertainty.check(shift))?;
    let budget = Budget { seed, effort, control };
    let mut best = RescueTimer::new(shift).timed(first);
    let (mut is_settled, mut for_whole) = (false, budget);
    if let Some(window) = Window::new(shift, &best) {
        let (near, mut solution) = (window.shift(shift), best.solution.clone());
        let found = least_lifted(&near, RescueTimer::new(&near).timed(&window.read(&solution)), budget);
        window.write_back(&found.solution, &mut solution);
        best = best.clone().or_better(best.timed(&solution));
        if shift.pace != Pace::Punctual {
            for_whole.effort *= AFTER_WINDOW;
        }
        // The window's orders do not say which pins it has let go of, nor what they cost beyond it.
        let grave =
            |timer: &RescueTimer| timer.concessions.cases.iter().filter(|case| case.kind >= Concession::Wait).count();
        is_settled = grave(&best) <= grave(&found)
            && best.concessions.count(Concession::Break) <= found.concessions.count(Concession::Break);
    }
    if !is_settled {
        best = least_lifted(shift, best, for_whole);
    }
    if let Some(solution) = reoptimise::reoptimise(shift, &best, budget) {
        best = best.clone().or_better(best.timed(&solution));
    }
    if !best.cast_timer.grid.is_exact() {
        best = unless_rounding_concedes(best, first);
    }
    if best.has(Concession::Wait) {
        best = at_old_starts(&best, first).or_better(best);
    }
    if let Some(uncertainty) = uncertainty {
        arrivals::slow_ahead(shift, &mut best, uncertainty, seed);
    }
    Ok(Rescued { pours: best.cast_timer.start.into_iter().zip(best.cast_timer.end).collect(), solution: best.solution })
}

fn least_conceded<'a>(shift: &Shift, start: RescueTimer<'a>, budget: Budget) -> RescueTimer<'a> {
    let (mut best, Budget { seed, effort, control }) = (annealed(shift, start, budget), budget);
    for (problem, worth) in [(shift.buffered, Concession::Buffer), (shift.bare, Concession::Speed)] {
        // A live replan changes casting speeds anyway, so the search is kept for graver trouble.
        let worth = if shift.pace == Pace::Punctual { Concession::Wait } else { worth };
        let may_gain = best.concessions.gravest() >= Some(worth) && !best.concedes_only_what_it_must();
        if may_gain && !control.must_stop() && explain(problem).is_empty() {
            let options = Options {
                seed,
                start: Some(best.solution.clone()),
                effort: AVOIDING * effort,
                any_valid: true,
                give_up: None,
            };
            if let Some((solution, _)) = search(problem, &options, &control.inner()).valid() {
                let start = best.timed(solution);
                best = best.or_better(annealed(shift, start, Budget { effort: effort / 2.0, ..budget }));
            }
        }
    }
    best
}

/// If the least concessions include a break, this looks for fewer breaks with no regard for pins and the frozen zone,
/// and then takes back as many of those as it can.
fn least_lifted<'a>(shift: &Shift, start: RescueTimer<'a>, budget: Budget) -> RescueTimer<'a> {
    let best = least_conceded(shift, start, budget);
    let has_holds = shift.requests.iter().any(Request::is_held) || shift.pours.iter().any(|pour| pour.pin.is_some());
    if !(has_holds && best.has(Concession::Break) && best.may_break_less()) {
        return best;
    }
    let mut lifted = best.clone();
    lifted.release.fill(-NO_LIMIT);
    (lifted.counts_pins, lifted.cast_timer.keeps_pins) = (false, false);
    lifted = least_conceded(shift, lifted.timed(&best.solution), budget);
    if lifted.concessions.count(Concession::Break) >= best.concessions.count(Concession::Break) {
        return best;
    }
    let orders = lifted.solution.clone();
    lifted.counts_pins = true;
    lifted = lifted.timed(&orders);
    let mut other = lifted.clone();
    other.cast_timer.keeps_pins = true;
    lifted = lifted.or_better(other.timed(&orders));
    for (step, pin) in shift.requests.iter().enumerate().filter_map(|(step, r)| Some((step, r.pinned_start?))) {
        let mut other = lifted.clone();
        other.release[step] = pin;
        lifted = lifted.or_better(other.timed(&orders));
    }
    best.or_better(annealed(shift, lifted, budget))
}

/// The old schedule with no step earlier than it was. Annealing holds steps back to share out a wait, which the old
/// orders alone do not tell, and it may not find that again.
fn at_old_starts<'a>(like: &RescueTimer<'a>, first: &Solution) -> RescueTimer<'a> {
    let mut timer = like.clone();
    timer.release.copy_from_slice(&first.start);
    timer.timed(first)
}

/// Lets steps leave the grid if that saves a concession: first only those that have no room on it, and then all that
/// move. Waits, casting speeds and buffers count as one concession each, however many charges they touch. The old
/// orders are tried first, since others that were found to suit the grid gain nothing off it.
fn unless_rounding_concedes<'a>(mut best: RescueTimer<'a>, first: &Solution) -> RescueTimer<'a> {
    let counts = |timer: &RescueTimer| {
        Concession::GRAVEST_FIRST.map(|kind| match kind {
            Concession::Change => 0,
            Concession::Wait | Concession::Speed | Concession::Buffer => usize::from(timer.has(kind)),
            _ => timer.concessions.count(kind),
        })
    };
    let found = best.solution.clone();
    for grid in [best.cast_timer.grid, Resolution(1)] {
        for orders in [first, &found] {
            if best.concessions.gravest() <= Some(Concession::Change) {
                return best;
            }
            let mut other = best.clone();
            (other.holds_grid, other.cast_timer.grid) = (false, grid);
            other = other.timed(orders);
            if counts(&other) < counts(&best) {
                best = other;
            }
        }
    }
    best
}

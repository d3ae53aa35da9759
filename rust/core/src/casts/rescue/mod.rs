//! A schedule for the rest of a shift, whatever has happened. It concedes as little as it can find, and changes the
//! old schedule only where that is needed or pays.
//!
//! The old machines and orders are timed anew. If that concedes anything, annealing trades one concession for milder
//! ones, and the search looks for a schedule that needs none. What is left gets the remedies that change the problem
//! itself, in the order of [`TRIALS`]. The search then reoptimises the jobs that are near in time or near a change.
//! Last, a live replan slows casters ahead of ladles that may be late.

mod arrivals;
mod cast_timer;
mod concessions;
mod dispatch;
mod remedies;
mod reoptimise;
mod runs;
mod shift;
mod swaps;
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
use dispatch::{around_downtime, dispatched, held_up_by_downtime};
pub use remedies::{Remedies, Remedy};
use runs::annealed;
pub use shift::{Cast, Pace, Pour, Request, Shift};
use shift::{Resolution, TOLD};
use timer::RescueTimer;
use window::Window;

/// The effort with which the search tries to avoid a concession.
const AVOIDING: f64 = 0.015;
/// Grave trouble beyond the horizon gets this share of the effort. Later replans will come back to what is left of it.
/// A live replan spends all of it, since a plant that follows it has more breaks otherwise.
const AFTER_WINDOW: f64 = 0.15;

/// Tries a remedy on a timed schedule, and keeps it if it saves something graver.
type Trial = for<'a> fn(&Shift, RescueTimer<'a>, Budget) -> RescueTimer<'a>;
/// The remedies for a gap or a break that other machines and orders have not cured, the mildest first.
const TRIALS: [(Remedy, Trial); 3] =
    [(Remedy::OffGrid, off_grid), (Remedy::Swap, swaps::with_swaps), (Remedy::Unpin, with_pins_lifted)];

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
    let held_up = held_up_by_downtime(shift, first);
    if best.concessions.gravest() >= Some(Concession::Delay) && held_up > 0 {
        best = around_downtime(shift, best, held_up);
    }
    let (mut is_settled, mut for_whole) = (false, budget);
    if let Some(window) = Window::new(shift, &best) {
        let near = window.shift(shift);
        let found = remedied(&near, RescueTimer::new(&near).timed(&window.read(&best.solution)), budget);
        best = best.clone().or_better(window.written_back(&found, &best));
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
        best = remedied(shift, best, for_whole);
    }
    if best.has(Concession::LongWait) {
        best = dispatched(shift, best);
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
    best = back_on_told_machines(shift, best);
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

fn remedied<'a>(shift: &Shift, start: RescueTimer<'a>, budget: Budget) -> RescueTimer<'a> {
    let allowed = shift.allowed.with(Remedy::OffGrid).with(Remedy::Unpin);
    TRIALS.into_iter().fold(least_conceded(shift, start, budget), |best, (remedy, trial)| {
        if allowed.has(remedy) && best.has(Concession::Break) { trial(shift, best, budget) } else { best }
    })
}

/// Looks for other orders off the grid, since those that were found to suit it may gain nothing there.
fn off_grid<'a>(shift: &Shift, best: RescueTimer<'a>, budget: Budget) -> RescueTimer<'a> {
    if best.cast_timer.grid.is_exact() || !best.may_break_less() {
        return best;
    }
    let start = best.without_releases().using(best.in_use().with(Remedy::OffGrid), &best.solution);
    let other = annealed(shift, start, budget);
    if other.concessions.count(Concession::Break) < best.concessions.count(Concession::Break) { other } else { best }
}

/// Looks for fewer breaks with no regard for pins and the frozen zone, and then takes back as many of those as it can.
fn with_pins_lifted<'a>(shift: &Shift, best: RescueTimer<'a>, budget: Budget) -> RescueTimer<'a> {
    let has_holds = shift.requests.iter().any(Request::is_held) || shift.pours.iter().any(|pour| pour.pin.is_some());
    if !(has_holds && best.may_break_less()) {
        return best;
    }
    let (mut lifted, loose) = (best.clone(), best.in_use().with(Remedy::UnpinCasting));
    lifted.release.fill(-NO_LIMIT);
    lifted = least_conceded(shift, lifted.using(loose.with(Remedy::Unpin), &best.solution), budget);
    if lifted.concessions.count(Concession::Break) >= best.concessions.count(Concession::Break) {
        return best;
    }
    let orders = lifted.solution.clone();
    lifted = lifted.using(loose, &orders).or_better(lifted.using(best.in_use(), &orders));
    for (step, pin) in shift.requests.iter().enumerate().filter_map(|(step, r)| Some((step, r.pinned_start?))) {
        let mut other = lifted.clone();
        other.release[step] = pin;
        lifted = lifted.or_better(other.timed(&orders));
    }
    best.or_better(annealed(shift, lifted, budget))
}

/// Returns each step to the machine that the shop has been told, unless that costs a further grave concession or makes
/// some casting much later. The cost alone would move a step to shorten a break or a wait by a minute.
fn back_on_told_machines<'a>(shift: &Shift, mut best: RescueTimer<'a>) -> RescueTimer<'a> {
    const GRAVE: [Concession; 3] = [Concession::Break, Concession::Pin, Concession::Wait];
    let pours = best.cast_timer.start.clone();
    for (step, told) in shift.requests.iter().enumerate().filter_map(|(step, r)| Some((step, r.told_machine?))) {
        let choice = shift.bare.steps[step].choices.clone().find(|&choice| shift.bare.choices[choice].machine == told);
        let is_worth_a_try = best.concessions.gravest() >= Some(Concession::Wait);
        let Some(choice) = choice.filter(|&choice| is_worth_a_try && choice != best.solution.choice[step]) else {
            continue;
        };
        let mut solution = best.solution.clone();
        solution.choice[step] = choice;
        let other = best.timed(&solution);
        let is_soon_enough = other.cast_timer.start.iter().zip(&pours).all(|(new, old)| new - old <= TOLD);
        if is_soon_enough && GRAVE.iter().all(|&kind| other.concessions.count(kind) <= best.concessions.count(kind)) {
            best = other;
        }
    }
    best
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
            Concession::Change | Concession::LongWait => 0,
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
            let mut other = if std::ptr::eq(orders, first) { best.without_releases() } else { best.clone() };
            other.cast_timer.grid = grid;
            other = other.using(best.in_use().with(Remedy::OffGrid), orders);
            if counts(&other) < counts(&best) {
                best = other;
            }
        }
    }
    best
}

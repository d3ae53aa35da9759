//! Each step's machine and each machine's order of steps, with changes that can be undone.

use crate::model::problem::{NO_LIMIT, Problem, Solution, Tick};

/// A step in its machine's order. Each machine's steps form a ring, which a link of its own closes: the end mark.
#[derive(Clone, Copy, Debug, Default)]
pub struct Link {
    /// The start that the step was last given. A move finds a step's new place by the starts.
    pub start: Tick,
    pub hold: Tick,
    pub before: u32,
    pub after: u32,
    pub choice: u32,
    pub machine: u16,
    pub job: u16,
}

#[derive(Debug)]
pub struct Orders<'a> {
    pub problem: &'a Problem,
    /// The steps, and then each machine's end mark.
    pub links: Vec<Link>,
    /// The links that have a new successor since they were last timed, each with whether it has a new machine too.
    pub(super) changed: Vec<(u32, bool)>,
    /// The links as they were before each edit.
    log: Vec<(u32, Link)>,
}

impl<'a> Orders<'a> {
    /// Takes the machines of a solution, and their orders from its starts.
    pub fn new(problem: &'a Problem, solution: &Solution) -> Self {
        let steps = problem.steps.len();
        let mut links = vec![Link { start: 2 * NO_LIMIT, ..Link::default() }; steps + problem.shop.machines()];
        for (end, link) in links.iter_mut().enumerate().skip(steps) {
            (link.before, link.after, link.machine) = (end as u32, end as u32, (end - steps) as u16);
        }
        let mut orders = Self { problem, links, changed: Vec::new(), log: Vec::new() };
        for step in solution.in_order() {
            orders.links[step].job = problem.steps[step].job as u16;
            orders.insert(step, solution.choice[step], steps + problem.choices[solution.choice[step]].machine);
            orders.forget();
        }
        orders
    }

    /// The machines of a solution, with the steps in order of casting. Such orders never form a cycle.
    pub fn by_casting(problem: &'a Problem, solution: &Solution) -> Self {
        let start = problem.steps.iter().map(|step| problem.jobs[step.job].pour).collect();
        Self::new(problem, &Solution { choice: solution.choice.clone(), start })
    }

    pub fn solution(&self) -> Solution {
        let (choice, start) = self.steps().iter().map(|link| (link.choice as usize, link.start)).unzip();
        Solution { choice, start }
    }

    /// The links without the end marks.
    pub fn steps(&self) -> &[Link] {
        &self.links[..self.problem.steps.len()]
    }

    /// Takes new starts for all steps. That cannot be undone.
    pub fn set_starts(&mut self, starts: &[Tick]) {
        self.links.iter_mut().zip(starts).for_each(|(link, &start)| link.start = start);
        self.forget();
    }

    #[inline]
    pub fn is_step(&self, index: usize) -> bool {
        index < self.problem.steps.len()
    }

    #[inline]
    pub fn earlier_on_route(&self, step: usize) -> Option<usize> {
        step.checked_sub(1).filter(|&other| self.links[other].job == self.links[step].job)
    }

    #[inline]
    pub fn later_on_route(&self, step: usize) -> Option<usize> {
        Some(step + 1).filter(|&other| self.is_step(other) && self.links[other].job == self.links[step].job)
    }

    #[inline]
    pub(super) fn edit(&mut self, index: usize) -> &mut Link {
        self.log.push((index as u32, self.links[index]));
        &mut self.links[index]
    }

    pub fn remove(&mut self, step: usize) {
        let Link { before, after, .. } = self.links[step];
        self.edit(before as usize).after = after;
        self.edit(after as usize).before = before;
        self.changed.push((before, false));
    }

    /// Puts a removed step in front of `after`, which is on the machine of the choice.
    pub fn insert(&mut self, step: usize, choice: usize, after: usize) {
        let (chosen, before, old) = (&self.problem.choices[choice], self.links[after].before, self.links[step]);
        let (hold, machine) = (chosen.hold(), chosen.machine as u16);
        *self.edit(step) = Link { hold, machine, before, after: after as u32, choice: choice as u32, ..old };
        self.edit(before as usize).after = step as u32;
        self.edit(after).before = step as u32;
        self.changed.extend([(step as u32, old.choice != choice as u32), (before, false)]);
    }

    /// Gives a step a new start, and the place on its machine that goes with it.
    pub fn move_to(&mut self, step: usize, start: Tick) {
        let mut after = self.links[step].after as usize;
        self.remove(step);
        while self.is_step(after) && self.links[after].start < start {
            after = self.links[after].after as usize;
        }
        let before = |orders: &Self, link: usize| orders.links[link].before as usize;
        while self.is_step(before(self, after)) && self.links[before(self, after)].start > start {
            after = before(self, after);
        }
        self.insert(step, self.links[step].choice as usize, after);
        self.set_start(step, start);
    }

    /// The link that was changed so many changes before the last one, if it has not been timed since.
    #[inline]
    pub fn changed(&self, ago: usize) -> Option<usize> {
        self.changed.iter().nth_back(ago).map(|&(link, _)| link as usize)
    }

    #[inline]
    pub fn set_start(&mut self, step: usize, start: Tick) {
        if start != self.links[step].start {
            self.edit(step).start = start;
        }
    }

    /// The number of edits that can be undone.
    pub fn edits(&self) -> usize {
        self.log.len()
    }

    /// Undoes all but so many edits.
    pub fn undo(&mut self, kept: usize) {
        self.changed.clear();
        for (index, link) in self.log.drain(kept..).rev() {
            self.links[index as usize] = link;
        }
    }

    /// Makes the present state the earliest that can be returned to.
    pub fn forget(&mut self) {
        self.changed.clear();
        self.log.clear();
    }
}

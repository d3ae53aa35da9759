//! Decodes a child that differs from its parent in a few genes, by redoing only what those change.
//!
//! In each phase it resumes at the first step that is affected, and stops where every machine is again taken
//! from the same time as in the parent. All sums are of whole ticks, so the score is exactly a full decoding's.

use std::ops::Range;

use super::choice::{FloatChoice, Genes, whole};
use super::decode::{Chromosome, Decoder, Queued, Scratch};
use super::passes::has_keys;
use crate::Problem;

/// A change to more than one gene for so many steps is quicker decoded in full.
const STEPS_PER_CHANGE: usize = 100;
const FEWEST_CHANGES: usize = 3;

/// What resuming and decoding in passes need to know of a problem.
#[derive(Debug)]
pub(super) struct Layout {
    /// Each step's phase. For each phase, its part of a chromosome's order, and its machines as bits.
    phase_of: Vec<usize>,
    pub phases: Vec<(Range<usize>, u64)>,
    /// For each step, the one before it on its route, or the number of steps.
    pub before: Vec<u16>,
    /// For each gene of part B, the steps that it bears on.
    bearing: Vec<Range<usize>>,
}

impl Layout {
    /// There is none if the order within a phase depends on that phase's own times, or the problem is too large.
    pub fn new(problem: &Problem, ready: &[Vec<Queued>], bearing: Vec<Range<usize>>) -> Option<Self> {
        if ready.iter().map(Vec::len).sum::<usize>() < problem.steps.len()
            || problem.shop.machines() > 64
            || !has_keys(problem)
        {
            return None;
        }
        let (mut phase_of, mut phases, mut begin) = (vec![0; problem.steps.len()], Vec::new(), 0);
        for entries in ready {
            entries.iter().for_each(|queued| phase_of[queued.step] = phases.len());
            let choices = entries.iter().flat_map(|queued| problem.choices_of(queued.step));
            phases.push((begin..begin + entries.len(), choices.fold(0, |bits, choice| bits | 1 << choice.machine)));
            begin += entries.len();
        }
        let steps = problem.steps.len();
        let before =
            |step: usize| if step > problem.jobs[problem.steps[step].job].steps.start { step - 1 } else { steps };
        Some(Self { phase_of, phases, before: (0..steps).map(|step| before(step) as u16).collect(), bearing })
    }
}

impl Decoder {
    /// Scores a child of `parent`. It differs at most in the picks of some steps, and in some genes of part B.
    pub fn rescore(
        &self,
        child: &mut Chromosome,
        parent: &Chromosome,
        picks: &[Range<usize>],
        duals: Range<usize>,
        scratch: &mut Scratch,
    ) {
        let Some(layout) = &self.layout else { return self.score(child, scratch) };
        let differs = |(ours, theirs): (&f64, &f64)| whole(*ours) != whole(*theirs);
        let most = FEWEST_CHANGES + child.picks.len() / STEPS_PER_CHANGE;
        let mut changed = 0;
        for (ours, theirs) in child.duals[duals.clone()].chunks(16).zip(parent.duals[duals.clone()].chunks(16)) {
            changed += ours.iter().zip(theirs).filter(|&pair| differs(pair)).count();
            if changed > most {
                break;
            }
        }
        child.order.copy_from_slice(&parent.order);
        let steps = picks.iter().cloned().flatten().filter(|&step| child.picks[step] != parent.picks[step]);
        if changed > most || changed + steps.clone().count() > most {
            return self.score(child, scratch);
        }

        let mut affect = |step: usize| scratch.affected[layout.phase_of[step]].push(step);
        steps.for_each(&mut affect);
        child.score = parent.score;
        for gene in duals.filter(|&gene| differs((&child.duals[gene], &parent.duals[gene]))).take(changed) {
            let (steps, is_z) = (layout.bearing[gene].clone(), gene < self.problem.jobs.len());
            if is_z || self.mu_differs(child, parent, steps.start) {
                steps.for_each(&mut affect);
            }
            if is_z {
                child.score.cost += self.budget(whole(child.duals[gene])) - self.budget(whole(parent.duals[gene]));
            }
        }
        child.starts.copy_from_slice(&parent.starts);
        for phase in 0..layout.phases.len() {
            if !scratch.affected[phase].is_empty() {
                self.reorder(child, parent, layout.phases[phase].0.clone(), phase, scratch);
                self.retime(child, parent, layout, phase, scratch);
            }
        }
    }

    /// Decoding raises a small `mu` to what `z` leaves of the deviation, so many changes of that gene do nothing.
    #[inline(always)]
    fn mu_differs(&self, child: &Chromosome, parent: &Chromosome, step: usize) -> bool {
        let (ours, theirs) = (self.genes(child, step), self.genes(parent, step));
        self.choices[self.problem.steps[step].choices.clone()].iter().any(|choice| choice.mu(ours) != choice.mu(theirs))
    }

    /// Puts a phase's affected steps in their new places, and notes the stretches of the order that this touches.
    fn reorder(
        &self,
        child: &mut Chromosome,
        parent: &Chromosome,
        part: Range<usize>,
        phase: usize,
        scratch: &mut Scratch,
    ) {
        let queued = |starts: &[f64], step: usize| Queued { next_start: self.next_start(starts, step), step };
        let old = &parent.order[part.clone()];
        scratch.stretches.clear();
        for step in scratch.affected[phase].drain(..) {
            let (was, is) = (queued(&parent.starts, step), queued(&child.starts, step));
            let ahead = |position: usize| queued(&parent.starts, old[position] as usize).precedes(&is);
            let from = old.partition_point(|&other| queued(&parent.starts, other as usize).precedes(&was));
            let first = from - (0..from).rev().take_while(|&position| !ahead(position)).count();
            let end = from + 1 + (from + 1..old.len()).take_while(|&position| ahead(position)).count();
            scratch.stretches.push(part.start + first..part.start + end);
        }
        scratch.stretches.sort_unstable_by_key(|stretch| stretch.start);
        scratch.stretches.dedup_by(|next, kept| {
            let touches = next.start <= kept.end;
            kept.end = if touches { kept.end.max(next.end) } else { kept.end };
            touches
        });
        for stretch in &scratch.stretches {
            let order = &mut child.order[stretch.clone()];
            for sorted in 1..order.len() {
                let own = queued(&child.starts, order[sorted] as usize);
                let passed =
                    order[..sorted].iter().rev().take_while(|&&s| own.precedes(&queued(&child.starts, s as usize)));
                let position = sorted - passed.count();
                order[position..=sorted].rotate_right(1);
            }
        }
    }

    fn retime(
        &self,
        child: &mut Chromosome,
        parent: &Chromosome,
        layout: &Layout,
        phase: usize,
        scratch: &mut Scratch,
    ) {
        let (part, machines) = &layout.phases[phase];
        let (taken_from, mut at) = (&mut scratch.taken_from, part.start);
        for stretch in &scratch.stretches {
            if at >= stretch.end {
                continue;
            }
            at = at.max(stretch.start);
            let mut unseen = *machines;
            for &step in child.order[part.start..at].iter().rev() {
                let machine = self.machine(child, step as usize);
                if unseen & 1 << machine != 0 {
                    (taken_from[machine as usize], unseen) = (child.starts[step as usize], unseen ^ 1 << machine);
                }
                if unseen == 0 {
                    break;
                }
            }
            (0..64 - unseen.leading_zeros())
                .filter(|m| unseen & 1 << m != 0)
                .for_each(|m| taken_from[m as usize] = f64::INFINITY);

            // The machines that may be taken from another time than in the parent.
            let mut differing = 0u64;
            while at < part.end && (at < stretch.end || differing != 0) {
                let (step, theirs) = (child.order[at] as usize, parent.order[at] as usize);
                let (next, genes) = (self.next(child, step), self.genes(child, step));
                let (choice, placed) =
                    self.place(&self.scratch.loci[step], next, genes, &mut child.picks[step], taken_from);
                let (choice, was) = (&self.choices[choice], self.choice(parent, step));
                let old =
                    was.timed(self.due(was, self.next(parent, step)), parent.starts[step], self.genes(parent, step));
                child.score.cost += placed.wait + placed.mu - (old.wait + old.mu);
                child.score.violation += choice.violation(&placed) - was.violation(&old);
                (child.starts[step], taken_from[choice.machine as usize]) = (placed.start, placed.start);

                let before = self.scratch.loci[step].before as usize;
                if (placed.start != old.start || choice.machine != was.machine) && before < layout.phase_of.len() {
                    scratch.affected[layout.phase_of[before]].push(before);
                }
                let other = self.machine(parent, theirs);
                let agrees = other == choice.machine && parent.starts[theirs] == placed.start;
                differing =
                    if agrees { differing & !(1 << other) } else { differing | 1 << other | 1 << choice.machine };
                at += 1;
            }
        }
    }

    #[inline(always)]
    fn next_start(&self, starts: &[f64], step: usize) -> f64 {
        let locus = &self.scratch.loci[step];
        if locus.is_last { locus.next_start } else { starts[step + 1] }
    }

    /// The start and the machine of what follows a step.
    #[inline(always)]
    fn next(&self, chromosome: &Chromosome, step: usize) -> (f64, u8) {
        let locus = &self.scratch.loci[step];
        let machine = if locus.is_last { locus.next_machine } else { self.machine(chromosome, step + 1) };
        (self.next_start(&chromosome.starts, step), machine)
    }

    #[inline(always)]
    fn choice(&self, chromosome: &Chromosome, step: usize) -> &FloatChoice {
        &self.choices[self.scratch.loci[step].choices as usize + chromosome.picks[step] as usize]
    }

    #[inline(always)]
    fn machine(&self, chromosome: &Chromosome, step: usize) -> u8 {
        self.choice(chromosome, step).machine
    }

    #[inline(always)]
    fn genes(&self, chromosome: &Chromosome, step: usize) -> Genes {
        let locus = &self.scratch.loci[step];
        let [z, mu] =
            [locus.z, locus.mu].map(|gene| chromosome.duals.get(gene as usize).map_or(0.0, |&dual| whole(dual)));
        Genes { z, budget: self.budget(z), mu }
    }
}

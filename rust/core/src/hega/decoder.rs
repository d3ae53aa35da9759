//! Scores chromosomes in lanes where the problem fits those, and else one by one.

use fearless_simd::Level;

use super::genome::Chromosome;
use super::lanes::{self, LANES, Layout};
use super::plain::{self, Plain};
use crate::Problem;

/// The most chromosomes that are scored in one call.
pub(super) const BATCH: usize = LANES;
/// The steps of all chromosomes together that are worth one more thread, in lanes and one by one.
const STEPS_PER_THREAD: [usize; 2] = [30_000, 8_000];

#[derive(Debug)]
pub(super) struct Decoder {
    pub plain: Plain,
    layout: Option<Layout>,
    level: Level,
}

/// Working memory for one thread.
#[derive(Clone, Debug)]
pub(super) enum Scratch {
    Lanes(lanes::Scratch),
    Plain(plain::Scratch),
}

impl Decoder {
    pub fn new(problem: Problem) -> Self {
        let plain = Plain::new(problem);
        Self { layout: Layout::new(&plain), plain, level: Level::new() }
    }

    pub fn scratch(&self) -> Scratch {
        match &self.layout {
            Some(layout) => Scratch::Lanes(lanes::Scratch::new(&self.plain, layout)),
            None => Scratch::Plain(self.plain.scratch()),
        }
    }

    /// The most threads that pay for so many chromosomes.
    pub fn threads_for(&self, count: usize) -> usize {
        1 + count * self.plain.problem.steps.len() / STEPS_PER_THREAD[usize::from(self.layout.is_none())]
    }

    /// Repairs from 1 to [`BATCH`] chromosomes, and updates their scores.
    pub fn score<'a>(&self, chromosomes: impl IntoIterator<Item = &'a mut Chromosome>, scratch: &mut Scratch) {
        match (scratch, &self.layout) {
            (Scratch::Lanes(scratch), Some(layout)) => {
                let mut rows: Vec<_> = chromosomes.into_iter().collect();
                lanes::score(self.level, &self.plain, layout, &mut rows, scratch);
            }
            (Scratch::Plain(scratch), _) => chromosomes.into_iter().for_each(|own| self.plain.score(own, scratch)),
            (Scratch::Lanes(_), None) => unreachable!("the working memory is this decoder's"),
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_xoshiro::Xoshiro256PlusPlus;

    use super::*;
    use crate::model::problem::{Choice, Job, MINUTE, NO_LIMIT, Shop, Tick};
    use crate::samples::{crowded, is_valid};

    /// Three stages of one to four machines, with routes that only lead on. Whole minutes make many ties. By the seed,
    /// a stage's machines are identical, or differ in their times, transport, downtime and the steps that they may run.
    fn onward(seed: u64) -> Problem {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        let stages: Vec<_> = (0..4).flat_map(|stage| vec![stage; rng.random_range(1..5)]).collect();
        let varies = |machine: usize| (seed >> stages[machine] & seed & 1) as Tick;
        let mut minutes = |low: Tick, high: Tick| rng.random_range(low..high) * MINUTE;
        let machines = || 0..stages.len();
        let transport: Vec<Vec<_>> =
            machines().map(|from| machines().map(|_| MINUTE + varies(from) * minutes(0, 6)).collect()).collect();
        let stops = machines().chain(machines()).map(|machine| {
            let start = minutes(0, 600);
            (machine, start, start + varies(machine) * minutes(0, 40))
        });
        let shop = Shop::new(stages.clone(), &transport, &stops.collect::<Vec<_>>()).unwrap();
        let (pace, earliest) = (5 + (seed % 7) as Tick * 6, [-NO_LIMIT, 0, 100 * MINUTE][seed as usize % 3]);
        let jobs = (0..1 + seed as usize % 40).map(|cast| {
            let route = [&[0, 1][..], &[0, 1, 2], &[0, 2], &[1, 2], &[]][(minutes(0, 5) / MINUTE) as usize];
            let steps = route.iter().map(|&stage| {
                let (usual, max_wait) =
                    (minutes(10, 30), [minutes(2, 40), NO_LIMIT][usize::from(seed.is_multiple_of(11))]);
                let barred = (minutes(0, 2 * stages.len() as Tick) / MINUTE) as usize;
                let may_run =
                    |&m: &usize| stages[m] == stage && (m != barred || varies(m) == 0 || stages[m + 1] != stage);
                let choice = |machine| {
                    let duration = usual + varies(machine) * minutes(0, 6);
                    let deviation = duration / 11 * stage.min(1) as Tick;
                    Choice { machine, duration, deviation, buffer: 0, max_wait, earliest, latest: NO_LIMIT, cost: 0 }
                };
                machines().filter(may_run).map(choice).collect()
            });
            let steps = steps.collect();
            let pour = (150 + pace * cast as Tick) * MINUTE + minutes(0, 30);
            Job { cast, caster: stages.len() - 1, pour, steps, since: None }
        });
        Problem::new(shop, jobs.collect(), [0.0, 0.3, 1.0, 2.0, 2.5][seed as usize % 5]).unwrap()
    }

    fn random(decoder: &Decoder, seed: u64, count: usize) -> Vec<Chromosome> {
        let (mut rng, genome) = (Xoshiro256PlusPlus::seed_from_u64(seed), &decoder.plain.genome);
        let mut chromosomes = vec![genome.blank(); count];
        for Chromosome { picks, duals, .. } in &mut chromosomes {
            picks.iter_mut().zip(&genome.counts).for_each(|(pick, &count)| *pick = rng.random_range(0..count));
            for (dual, &ceiling) in duals.iter_mut().zip(&genome.ceilings) {
                *dual = rng.random_range(-ceiling / 4..=ceiling + ceiling / 4).clamp(0, ceiling);
            }
        }
        chromosomes
    }

    /// The instructions of this processor, and all older ones.
    fn levels() -> Vec<Level> {
        let best = Level::new();
        #[cfg(target_arch = "x86_64")]
        let older = [best.as_avx2().map(Level::Avx2), best.as_sse4_2().map(Level::Sse4_2)];
        #[cfg(not(target_arch = "x86_64"))]
        let older = [None];
        [best, Level::baseline()].into_iter().chain(older.into_iter().flatten()).collect()
    }

    /// Returns how many chromosomes were repaired, and how many are invalid.
    fn holds_lanes_to_plain(mut decoder: Decoder, seed: u64) -> (usize, usize) {
        let given = random(&decoder, seed, BATCH + 1 + seed as usize % BATCH);
        let (mut expected, mut scratch) = (given.clone(), decoder.plain.scratch());
        expected.iter_mut().for_each(|chromosome| decoder.plain.score(chromosome, &mut scratch));
        for level in levels() {
            let (mut found, mut scratch) = (given.clone(), decoder.scratch());
            decoder.level = level;
            found.chunks_mut(BATCH).for_each(|batch| decoder.score(batch, &mut scratch));
            assert_eq!(found, expected, "seed {seed}, {level:?}");
        }
        let repaired = given.iter().zip(&expected).filter(|(before, after)| before.picks != after.picks).count();
        (repaired, expected.iter().filter(|chromosome| chromosome.score.violation > 0.0).count())
    }

    #[test]
    fn lanes_give_what_the_plain_decoder_gives() {
        let (mut used, mut repaired, mut invalid) = (0, 0, 0);
        for (seed, decoder) in (0..300).map(|seed| (seed, Decoder::new(onward(seed)))) {
            assert!(decoder.layout.is_some(), "seed {seed}");
            let counts = holds_lanes_to_plain(decoder, seed);
            (used, repaired, invalid) =
                (used + BATCH + 1 + seed as usize % BATCH, repaired + counts.0, invalid + counts.1);
        }
        assert!(repaired > used / 4 && (used / 4..used * 9 / 10).contains(&invalid), "{used} {repaired} {invalid}");
    }

    #[test]
    fn lanes_are_exact_up_to_the_longest_plan_that_they_take() {
        let fits = |days: Tick| {
            let mut problem = onward(34);
            problem.jobs[0].pour -= days * 1440 * MINUTE;
            problem.choices.iter_mut().for_each(|choice| choice.earliest = 500 * MINUTE);
            let decoder = Decoder::new(problem);
            let fits = decoder.layout.is_some();
            holds_lanes_to_plain(decoder, 0);
            fits
        };
        assert_eq!([0, 200, 237, 250, 1000].map(fits), [true, true, true, false, false]);
    }

    #[test]
    fn routes_that_lead_back_and_odd_times_are_left_to_the_plain_decoder() {
        let mut odd = onward(34);
        odd.choices[0].duration += 1;
        assert!(Decoder::new(odd).layout.is_none() && Decoder::new(crowded(0, 20, 30)).layout.is_none());
    }

    #[test]
    fn a_chromosome_without_violation_is_a_valid_schedule_and_repair_is_final() {
        let mut valid = 0;
        for seed in 0..100 {
            let decoder = Decoder::new(if seed % 2 == 0 { onward(seed / 2) } else { crowded(seed / 2, 6, 60) });
            for mut chromosome in random(&decoder, seed, 8) {
                decoder.score([&mut chromosome], &mut decoder.scratch());
                let (problem, decoded) = (&decoder.plain.problem, decoder.plain.decode(chromosome.clone()));
                let picks = problem.steps.iter().zip(&chromosome.picks);
                assert!(
                    picks.map(|(step, &pick)| step.choices.start + pick as usize).eq(decoded.solution.choice.clone())
                );
                assert_eq!(decoded.score, chromosome.score);
                if decoded.score.violation == 0.0 {
                    assert!(is_valid(problem, &decoded.solution), "seed {seed}");
                    valid += 1;
                }
            }
        }
        assert!(valid > 100, "{valid}");
    }
}

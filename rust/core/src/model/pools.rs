//! Pools: the groups of machines that no rule or cost tells apart.

use super::problem::{Choice, Problem, Solution, Tick};

#[derive(Clone, Debug)]
pub struct Pools {
    /// Each pool's machines. A machine that no step can use is in none.
    pub machines: Vec<Vec<usize>>,
    /// Each machine's pool.
    pub of: Vec<usize>,
}

impl Pools {
    pub fn new(problem: &Problem) -> Self {
        let shop = &problem.shop;
        let mut work = vec![Vec::new(); shop.machines()];
        for step in 0..problem.steps.len() {
            for choice in problem.choices_of(step) {
                work[choice.machine].push((step, choice));
            }
        }
        let same = |a: usize, b: usize| {
            let alike = |&((s, x), (t, y)): &(&(usize, &Choice), &(usize, &Choice))| {
                s == t && Choice { machine: b, ..**x } == **y
            };
            work[a].len() == work[b].len()
                && shop.downtime[a] == shop.downtime[b]
                && (0..shop.machines()).all(|m| {
                    shop.transport(a, m) == shop.transport(b, m) && shop.transport(m, a) == shop.transport(m, b)
                })
                && work[a].iter().zip(&work[b]).all(|pair| alike(&pair))
        };
        let mut groups: Vec<Vec<usize>> = Vec::new();
        for machine in (0..shop.machines()).filter(|&m| !work[m].is_empty()) {
            match groups.iter_mut().find(|group| same(group[0], machine)) {
                Some(group) => group.push(machine),
                None => groups.push(vec![machine]),
            }
        }
        let pool_of = |machine| groups.iter().position(|group| group.contains(&machine)).unwrap_or(0);
        Self { of: (0..shop.machines()).map(pool_of).collect(), machines: groups }
    }

    /// In order of start, each step takes the machine of its pool that has been free longest. With `stays`, it keeps
    /// its own machine if that is free.
    pub fn reassign_machines(&self, problem: &Problem, solution: &mut Solution, stays: bool) {
        let mut free = vec![Tick::MIN; self.of.len()];
        for step in solution.in_order() {
            let (choice, start) = (&problem.choices[solution.choice[step]], solution.start[step]);
            let mut machine = choice.machine;
            if !stays || free[machine] > start {
                machine = self.machines[self.of[machine]].iter().copied().min_by_key(|&m| free[m]).unwrap_or(machine);
                solution.choice[step] = problem.choice_on(step, machine).unwrap_or(solution.choice[step]);
            }
            free[machine] = start + choice.hold();
        }
    }
}

//! The machines: their stages, the transport between them, and their downtime.

use std::ops::Range;

use crate::model::problem::{LONGEST, Tick, is_time};
use crate::{Error, require};

const MOST_MACHINES: usize = 255;

#[derive(Clone, Debug)]
pub struct Shop {
    /// The stage of each machine.
    pub stage: Vec<usize>,
    transport: Vec<Tick>,
    longest_transport: Tick,
    /// Each machine's stops, in order. No two of them touch.
    pub downtime: Vec<Vec<Range<Tick>>>,
}

impl Shop {
    pub fn new(stage: Vec<usize>, transport: &[Vec<Tick>], stops: &[(usize, Tick, Tick)]) -> Result<Self, Error> {
        let machines = stage.len();
        require((1..=MOST_MACHINES).contains(&machines), "a shop has 1 to 255 machines")?;
        require(stage.iter().all(|&s| s < machines), "a stage is out of range")?;
        let square = transport.len() == machines && transport.iter().all(|row| row.len() == machines);
        require(square, "transport needs a row and a column per machine")?;
        let transport = transport.concat();
        require(transport.iter().all(|t| (0..=LONGEST).contains(t)), "a transport time is out of range")?;

        let sound = |&(machine, start, end): &(usize, Tick, Tick)| machine < machines && is_time(start) && is_time(end);
        require(stops.iter().all(sound), "a downtime is out of range")?;
        let downtime = merged(machines, stops.to_vec());
        Ok(Self { stage, longest_transport: transport.iter().copied().max().unwrap_or(0), transport, downtime })
    }

    /// The same shop with more downtime.
    pub(crate) fn with_downtime(&self, mut stops: Vec<(usize, Tick, Tick)>) -> Self {
        for (machine, own) in self.downtime.iter().enumerate() {
            stops.extend(own.iter().map(|stop| (machine, stop.start, stop.end)));
        }
        Self { downtime: merged(self.machines(), stops), ..self.clone() }
    }

    pub fn machines(&self) -> usize {
        self.stage.len()
    }

    #[inline]
    pub fn transport(&self, from: usize, to: usize) -> Tick {
        self.transport[from * self.stage.len() + to]
    }

    pub fn longest_transport(&self) -> Tick {
        self.longest_transport
    }

    /// The latest start, up to `start`, at which the machine is up for `hold` ticks.
    #[inline]
    pub fn clear_before(&self, machine: usize, mut start: Tick, hold: Tick) -> Tick {
        let stops = &self.downtime[machine];
        if stops.last().is_none_or(|last| last.end <= start) {
            return start;
        }
        let passed = stops.partition_point(|stop| stop.start < start + hold);
        for stop in stops[..passed].iter().rev() {
            if stop.end <= start {
                break;
            }
            start = stop.start - hold;
        }
        start
    }

    /// The earliest start, from `start` on, at which the machine is up for `hold` ticks.
    #[inline]
    pub fn clear_after(&self, machine: usize, mut start: Tick, hold: Tick) -> Tick {
        let stops = &self.downtime[machine];
        if stops.last().is_none_or(|last| last.end <= start) {
            return start;
        }
        for stop in &stops[stops.partition_point(|stop| stop.end <= start)..] {
            if stop.start >= start + hold {
                break;
            }
            start = stop.end;
        }
        start
    }
}

fn merged(machines: usize, mut stops: Vec<(usize, Tick, Tick)>) -> Vec<Vec<Range<Tick>>> {
    stops.sort_unstable();
    let mut downtime = vec![Vec::<Range<Tick>>::new(); machines];
    for (machine, start, end) in stops {
        match downtime[machine].last_mut() {
            Some(last) if start <= last.end => last.end = last.end.max(end),
            _ if start < end => downtime[machine].push(start..end),
            _ => {}
        }
    }
    downtime
}

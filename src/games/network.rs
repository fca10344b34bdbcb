//! A road network: link times and shortest routes.

use serde::{Deserialize, Serialize};
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// A link that takes `time * (1 + b * (flow / capacity)^power)`. Nodes count from 1.
#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct Link {
    pub from: usize,
    pub to: usize,
    pub time: f64,
    #[serde(default = "one")]
    pub capacity: f64,
    #[serde(default)]
    pub b: f64,
    #[serde(default = "one")]
    pub power: f64,
}

fn one() -> f64 {
    1.0
}

#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct Trip {
    pub from: usize,
    pub to: usize,
    pub demand: f64,
}

/// Node numbers, which index arrays.
pub const MOST_NODES: usize = 10_000_000;

fn check_nodes(from: usize, to: usize) -> Result<(), String> {
    let valid = 1..=MOST_NODES;
    crate::error::require!(
        valid.contains(&from) && valid.contains(&to),
        "expected node numbers from 1 to {MOST_NODES}, found {from} and {to}"
    );
    Ok(())
}

impl Trip {
    pub fn check(&self) -> Result<(), String> {
        crate::error::non_negative("demand", self.demand)?;
        check_nodes(self.from, self.to)
    }
}

impl Link {
    pub fn check(&self) -> Result<(), String> {
        for (name, value) in [("time", self.time), ("b", self.b), ("power", self.power), ("capacity", self.capacity)] {
            crate::error::non_negative(name, value)?;
        }
        crate::error::require!(self.b == 0.0 || self.capacity > 0.0, "expected a positive `capacity`, found 0");
        check_nodes(self.from, self.to)
    }

    /// `b * (flow / capacity)^power`.
    #[inline]
    fn congestion(&self, flow: f64) -> f64 {
        let load = flow.max(0.0) / self.capacity;
        match self.power {
            _ if self.b == 0.0 => 0.0,
            1.0 => self.b * load,
            4.0 => self.b * (load * load) * (load * load),
            power => self.b * load.powf(power),
        }
    }

    #[inline]
    pub fn time_at(&self, flow: f64) -> f64 {
        self.time * (1.0 + self.congestion(flow))
    }

    pub fn slope_at(&self, flow: f64) -> f64 {
        let flow = flow.max(1e-9 * self.capacity).max(f64::MIN_POSITIVE);
        self.time * self.power * self.congestion(flow) / flow
    }

    /// The integral of the time from 0 to `flow`.
    pub fn beckmann(&self, flow: f64) -> f64 {
        self.time * flow * (1.0 + self.congestion(flow) / (self.power + 1.0))
    }
}

pub struct Network {
    pub links: Vec<Link>,
    /// Nodes below this are zones, which no route passes through.
    first_through: usize,
    leaving: Vec<Vec<u32>>,
}

/// Shortest routes from one origin.
pub struct Tree {
    /// By node; infinite where there is no route.
    pub times: Vec<f64>,
    arriving: Vec<Option<u32>>,
}

impl Network {
    pub fn new(links: Vec<Link>, first_through: usize) -> Self {
        let mut leaving = vec![Vec::new(); links.iter().map(|link| link.from.max(link.to)).max().unwrap_or(0) + 1];
        (0..).zip(&links).for_each(|(number, link)| leaving[link.from].push(number));
        Self { links, first_through, leaving }
    }

    pub fn has(&self, node: usize) -> bool {
        node < self.leaving.len()
    }

    pub fn times(&self, flows: &[f64]) -> Vec<f64> {
        self.links.iter().zip(flows).map(|(link, &flow)| link.time_at(flow)).collect()
    }

    /// Dijkstra's algorithm. The bits of non-negative floats sort as the numbers do.
    pub fn tree(&self, origin: usize, link_times: &[f64]) -> Tree {
        let mut tree =
            Tree { times: vec![f64::INFINITY; self.leaving.len()], arriving: vec![None; self.leaving.len()] };
        tree.times[origin] = 0.0;
        let mut open = BinaryHeap::from([Reverse((0, origin))]);
        while let Some(Reverse((bits, node))) = open.pop() {
            if f64::from_bits(bits) > tree.times[node] || (node != origin && node < self.first_through) {
                continue;
            }
            for &link in &self.leaving[node] {
                let (next, time) = (self.links[link as usize].to, tree.times[node] + link_times[link as usize]);
                if time < tree.times[next] {
                    (tree.times[next], tree.arriving[next]) = (time, Some(link));
                    open.push(Reverse((time.to_bits(), next)));
                }
            }
        }
        tree
    }

    /// The links from the tree's origin to `destination`; none if there is no route.
    pub fn route(&self, tree: &Tree, destination: usize) -> Vec<u32> {
        let before = |link: &u32| tree.arriving[self.links[*link as usize].from];
        let mut route: Vec<u32> = std::iter::successors(tree.arriving[destination], before).collect();
        route.reverse();
        route
    }
}

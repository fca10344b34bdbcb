//! Selfish routing. Each origin-destination pair is a player that splits its demand over routes, and its
//! gradient is the routes' travel times, so the solutions are Wardrop equilibria.
//!
//! A player's set is fixed before the first round. Its routes are those that an equilibrium search (route
//! generation with Newton shifts of flow) ever found shortest, so they include an equilibrium's. The gap is
//! nevertheless measured against shortest routes in the whole network.

use super::network::{Network, Trip};
use super::{Form, Game, Layout, Responses};
use crate::error::require;
use crate::linalg::{Workspace, dot};

/// The search for routes ends at this relative gap, or after about this many link visits.
const SEARCH_GAP: f64 = 1e-13;
const SEARCH_WORK: usize = 2_000_000_000;
/// Up to this many pairs times links, each pair also gets the detours around its free-flow route.
const SMALL: usize = 2_000;

type Route = Vec<u32>;

pub struct Traffic {
    pub network: Network,
    /// Ordered by origin.
    pub trips: Vec<Trip>,
    /// The route flows at which the search ended.
    pub searched: Vec<f64>,
    layout: Layout,
    routes: Vec<Route>,
}

fn total(route: &[u32], by_link: &[f64]) -> f64 {
    route.iter().map(|&link| by_link[link as usize]).sum()
}

fn load(route: &[u32], flow: f64, flows: &mut [f64]) {
    route.iter().for_each(|&link| flows[link as usize] += flow);
}

/// Moves flow from each of a pair's routes to its fastest, by one Newton step each.
fn equalize(network: &Network, routes: &mut [(Route, f64)], flows: &mut [f64], times: &mut [f64]) {
    let fastest = (0..routes.len()).min_by(|&a, &b| total(&routes[a].0, times).total_cmp(&total(&routes[b].0, times)));
    let best = fastest.unwrap_or(0);
    for slow in (0..routes.len()).filter(|&slow| slow != best) {
        let (from, to) = (&routes[slow].0, &routes[best].0);
        let saving = total(from, times) - total(to, times);
        if routes[slow].1 == 0.0 || saving <= 0.0 {
            continue;
        }
        let apart = from.iter().filter(|link| !to.contains(link)).chain(to.iter().filter(|link| !from.contains(link)));
        let slope: f64 = apart.map(|&link| network.links[link as usize].slope_at(flows[link as usize])).sum();
        let shift = routes[slow].1.min(saving / slope);
        load(from, -shift, flows);
        load(to, shift, flows);
        for link in from.iter().chain(to).map(|&link| link as usize) {
            times[link] = network.links[link].time_at(flows[link]);
        }
        routes[slow].1 -= shift;
        routes[best].1 += shift;
    }
}

fn include(routes: &mut Vec<(Route, f64)>, route: Route) {
    if !route.is_empty() && routes.iter().all(|(known, _)| *known != route) {
        routes.push((route, 0.0));
    }
}

/// Each pair's routes with their flows near equilibrium.
fn search(network: &Network, trips: &[Trip]) -> Result<Vec<Vec<(Route, f64)>>, String> {
    let mut flows = vec![0.0; network.links.len()];
    let mut found: Vec<Vec<(Route, f64)>> = vec![Vec::new(); trips.len()];
    let origins = || trips.chunk_by(|a, b| a.from == b.from);
    let sweeps = (SEARCH_WORK / (20 * origins().count() * flows.len() + 200 * trips.len())).clamp(20, 2000);
    for sweep in 0..sweeps {
        let mut times = network.times(&flows);
        let (mut excess, mut rest) = (dot(&flows, &times), &mut found[..]);
        for group in origins() {
            let tree = network.tree(group[0].from, &times);
            for (trip, routes) in group.iter().zip(rest.split_off_mut(..group.len()).into_iter().flatten()) {
                include(routes, network.route(&tree, trip.to));
                require!(!routes.is_empty(), "no route leads from node {} to node {}; add a link", trip.from, trip.to);
                excess -= trip.demand * tree.times[trip.to];
                if sweep == 0 {
                    routes[0].1 = trip.demand;
                    load(&routes[0].0, trip.demand, &mut flows);
                }
            }
        }
        if sweep > 0 && excess <= SEARCH_GAP * dot(&flows, &times) {
            break;
        }
        times = network.times(&flows);
        for _ in 0..4 {
            found.iter_mut().for_each(|routes| equalize(network, routes, &mut flows, &mut times));
        }
    }
    if trips.len() * flows.len() <= SMALL {
        for (trip, routes) in trips.iter().zip(&mut found) {
            for closed in routes[0].0.clone() {
                let mut times = network.times(&vec![0.0; flows.len()]);
                times[closed as usize] = f64::INFINITY;
                include(routes, network.route(&network.tree(trip.from, &times), trip.to));
            }
        }
    }
    Ok(found)
}

impl Traffic {
    pub fn new(network: Network, mut trips: Vec<Trip>) -> Result<Self, String> {
        trips.retain(|trip| trip.demand > 0.0 && trip.from != trip.to);
        trips.sort_by_key(|trip| trip.from);
        require!(!trips.is_empty(), "expected a trip with positive demand between two nodes, found none");
        for node in trips.iter().flat_map(|trip| [trip.from, trip.to]) {
            require!(network.has(node), "a trip names node {node}, which no link of the network has");
        }
        let found = search(&network, &trips)?;
        let layout = Layout::new(found.iter().map(Vec::len))?;
        let (routes, searched) = found.into_iter().flatten().unzip();
        Ok(Self { network, trips, searched, layout, routes })
    }

    /// The nodes of a route, as `1-3-4`.
    pub fn route_name(&self, coordinate: usize) -> String {
        let links = self.routes[coordinate].iter().map(|&link| &self.network.links[link as usize]);
        let nodes = links.clone().take(1).map(|link| link.from).chain(links.map(|link| link.to));
        nodes.map(|node| node.to_string()).collect::<Vec<_>>().join("-")
    }

    fn flows_into(&self, z: &[f64], flows: &mut Vec<f64>) {
        flows.clear();
        flows.resize(self.network.links.len(), 0.0);
        self.routes.iter().zip(z).for_each(|(route, &flow)| load(route, flow, flows));
    }

    pub fn link_flows(&self, z: &[f64]) -> Vec<f64> {
        let mut flows = Vec::new();
        self.flows_into(z, &mut flows);
        flows
    }

    pub fn beckmann(&self, z: &[f64]) -> f64 {
        self.network.links.iter().zip(self.link_flows(z)).map(|(link, flow)| link.beckmann(flow)).sum()
    }
}

impl Game for Traffic {
    fn layout(&self) -> &Layout {
        &self.layout
    }

    fn gradient(&self, z: &[f64], out: &mut [f64], work: &mut Workspace) {
        self.flows_into(z, &mut work.spare);
        work.spare.iter_mut().zip(&self.network.links).for_each(|(flow, link)| *flow = link.time_at(*flow));
        out.iter_mut().zip(&self.routes).for_each(|(out, route)| *out = total(route, &work.spare));
    }

    fn work(&self) -> usize {
        4 * self.routes.iter().map(Vec::len).sum::<usize>()
    }

    fn form(&self) -> Form<'_> {
        Form::Other { proved_monotone: true, lipschitz: None }
    }

    fn responses(&self) -> Responses {
        Responses::Own
    }

    /// The time that all travellers would save, each on a shortest route of the whole network.
    fn nash_gap(&self, z: &[f64]) -> Option<f64> {
        let times = self.network.times(&self.link_flows(z));
        let (mut gap, mut ranges) = (0.0, self.layout.ranges());
        for group in self.trips.chunk_by(|a, b| a.from == b.from) {
            let tree = self.network.tree(group[0].from, &times);
            for (trip, range) in group.iter().zip(&mut ranges) {
                gap +=
                    range.map(|i| z[i] * (total(&self.routes[i], &times) - tree.times[trip.to]).max(0.0)).sum::<f64>();
            }
        }
        Some(gap)
    }

    fn is_defined_outside(&self) -> bool {
        false
    }

    fn traffic(&self) -> Option<&Traffic> {
        Some(self)
    }
}

#[cfg(test)]
mod tests {
    use super::super::network::Link;
    use super::*;

    #[test]
    fn a_missing_route_shows_in_the_gap() {
        let link = |time| Link { from: 1, to: 2, time, capacity: 1.0, b: 0.0, power: 1.0 };
        let game = Traffic {
            network: Network::new(vec![link(5.0), link(3.0)], 1),
            trips: vec![Trip { from: 1, to: 2, demand: 10.0 }],
            searched: Vec::new(),
            layout: Layout::new([1]).unwrap(),
            routes: vec![vec![0]],
        };
        assert_eq!(game.nash_gap(&[10.0]), Some(20.0));
    }
}

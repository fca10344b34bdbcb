//! Traffic games in a scenario.

use super::built::{Built, Names, Sets};
use super::numbers::one;
use super::sources::Sources;
use crate::error::{At, Error, Result, non_negative, positive};
use crate::formats::tntp;
use crate::games::network::{Link, Network, Trip};
use crate::games::routes::{DEFAULT_GAP, Effort};
use crate::games::{Game, Traffic};
use crate::sets::Simplex;
use crate::text::{count, short};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::path::PathBuf;
use std::sync::Arc;

#[derive(Clone, Debug, Deserialize, JsonSchema, Serialize)]
#[serde(deny_unknown_fields)]
pub struct TrafficSpec {
    network: PathBuf,
    trips: PathBuf,
    /// The time that a unit of toll and of length is worth, in place of the header's.
    toll_weight: Option<f64>,
    distance_weight: Option<f64>,
    /// The relative gap at which the search for routes ends.
    pub search_gap: Option<f64>,
}

/// A traffic game written out.
#[derive(Clone, Debug, Deserialize, JsonSchema, Serialize)]
#[serde(deny_unknown_fields)]
pub struct RoadsSpec {
    links: Vec<LinkSpec>,
    trips: Vec<Trip>,
    pub search_gap: Option<f64>,
}

#[derive(Clone, Copy, Debug, Deserialize, JsonSchema, Serialize)]
#[serde(deny_unknown_fields, rename = "Link")]
struct LinkSpec {
    from: usize,
    to: usize,
    time: Option<f64>,
    #[serde(default = "one::<f64>")]
    capacity: f64,
    #[serde(default)]
    b: f64,
    #[serde(default = "one::<f64>")]
    power: f64,
    slope: Option<f64>,
}

fn build(network: Network, trips: Vec<Trip>, search_gap: Option<f64>, sources: &mut Sources<'_>) -> Result<Built> {
    let gap = positive("search_gap", search_gap.unwrap_or(DEFAULT_GAP)).at("game.search_gap")?;
    let game = Traffic::new(network, trips, Effort { gap, hasty: sources.hasty }).at("game")?;
    sources.notes.extend(game.cut_short.map(|gap| {
        format!("the search for routes was cut short at a relative gap of {}; a run has more routes, and so another L and other steps", short(gap))
    }));
    let players = game.trips.iter().map(|trip| format!("{} to {}", trip.from, trip.to)).collect();
    let coordinates =
        game.layout().ranges().map(|routes| routes.map(|route| game.route_name(route)).collect()).collect();
    let simplex = |(trip, routes): (&Trip, std::ops::Range<usize>)| {
        Arc::new(Simplex { dim: routes.len(), total: trip.demand }) as _
    };
    let sets = Sets::Own(game.trips.iter().zip(game.layout().ranges()).map(simplex).collect());
    Ok(Built { names: Names { players, coordinates, ..Names::default() }, ..Built::new(game, sets) })
}

impl TrafficSpec {
    pub fn build(&mut self, sources: &mut Sources<'_>) -> Result<Built> {
        let tntp::Roads { mut links, extras, factors, first_through } =
            sources.read_text(&mut self.network, tntp::network)?;
        let tolled = extras.iter().filter(|[toll, _]| toll.abs() > 0.0).count();
        if tolled > 0 && self.toll_weight.or(factors[0]).is_none() {
            sources.notes.push(format!(
                "{}: the tolls on {} are not counted; give Traffic the time that a unit of toll is worth, as in `toll_weight: 0.02`, or 0",
                self.network.display(),
                count(tolled, "link")
            ));
        }
        let weights = [("toll_weight", &mut self.toll_weight), ("distance_weight", &mut self.distance_weight)];
        for (kind, (name, weight)) in weights.into_iter().enumerate() {
            let counts = |factor: &f64| *factor != 0.0 && extras.iter().any(|extra| extra[kind] != 0.0);
            *weight = weight.or(factors[kind].filter(counts));
            let weight = non_negative(name, weight.unwrap_or(0.0)).at(format!("game.{name}"))?;
            links
                .iter_mut()
                .zip(&extras)
                .filter(|_| weight > 0.0)
                .for_each(|(link, extra)| link.charge += weight * extra[kind]);
        }
        if let Some(link) = links.iter().find(|link| !link.charge.is_finite() || link.cost_at(0.0) < 0.0) {
            let message = format!(
                "expected the link from {} to {} to cost at least 0 with its toll and length, found {}; correct them",
                link.from,
                link.to,
                link.cost_at(0.0)
            );
            return Err(Error::input(self.network.display(), message));
        }
        let trips = sources.read_text(&mut self.trips, tntp::trips)?;
        build(Network::new(links, first_through), trips, self.search_gap, sources)
    }
}

impl RoadsSpec {
    pub fn build(&self, sources: &mut Sources<'_>) -> Result<Built> {
        let mut links = Vec::new();
        for (i, &LinkSpec { from, to, time, capacity, b, power, slope }) in self.links.iter().enumerate() {
            let field = format!("game.links[{i}]");
            let time = time
                .or(slope.map(|_| 0.0))
                .ok_or("expected a `time`, a `slope` or both, found neither".into())
                .at(&field)?;
            links.push(Link { from, to, time, capacity, b, power, slope: slope.unwrap_or(0.0), charge: 0.0 });
            links[i].check().at(&field)?;
            if time == 0.0 && b > 0.0 && slope.is_none() {
                sources.warnings.push(format!(
                    "{field}: `b` multiplies `time`, so with time 0 this link is free; for a time of {b} times the flow, write `slope: {b}`"
                ));
            }
        }
        self.trips.iter().enumerate().try_for_each(|(i, trip)| trip.check().at(format!("game.trips[{i}]")))?;
        build(Network::new(links, 0), self.trips.clone(), self.search_gap, sources)
    }
}

//! Traffic games in a scenario.

use super::built::{Built, Names, Sets};
use super::sources::Sources;
use crate::error::{At, Result};
use crate::formats::tntp;
use crate::games::network::{Link, Network, Trip};
use crate::games::{Game, Traffic};
use crate::sets::Simplex;
use serde::{Deserialize, Serialize};
use std::path::PathBuf;
use std::sync::Arc;

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct TrafficSpec {
    network: PathBuf,
    trips: PathBuf,
}

/// A traffic game written out.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct RoadsSpec {
    links: Vec<Link>,
    trips: Vec<Trip>,
}

fn traffic(links: Vec<Link>, first_through: usize, trips: Vec<Trip>) -> Result<Built> {
    let game = Traffic::new(Network::new(links, first_through), trips).at("game")?;
    let players = game.trips.iter().map(|trip| format!("{} to {}", trip.from, trip.to)).collect();
    let coordinates =
        game.layout().ranges().map(|routes| routes.map(|route| game.route_name(route)).collect()).collect();
    let simplex = |(trip, routes): (&Trip, std::ops::Range<usize>)| {
        Arc::new(Simplex { dim: routes.len(), total: trip.demand }) as _
    };
    let sets = Sets::Own(game.trips.iter().zip(game.layout().ranges()).map(simplex).collect());
    Ok(Built { names: Names { players, coordinates }, ..Built::new(game, sets) })
}

impl TrafficSpec {
    pub fn build(&mut self, sources: &mut Sources<'_>) -> Result<Built> {
        let (links, first_through) = sources.read_text(&mut self.network, tntp::network)?;
        traffic(links, first_through, sources.read_text(&mut self.trips, tntp::trips)?)
    }
}

impl RoadsSpec {
    pub fn build(&self, _sources: &mut Sources<'_>) -> Result<Built> {
        let Self { links, trips } = self;
        links.iter().enumerate().try_for_each(|(i, link)| link.check().at(format!("game.links[{i}]")))?;
        trips.iter().enumerate().try_for_each(|(i, trip)| trip.check().at(format!("game.trips[{i}]")))?;
        traffic(links.clone(), 1, trips.clone())
    }
}

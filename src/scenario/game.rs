//! Games in a scenario.

use super::built::{Built, Names};
use super::market::{AuctionSpec, CournotSpec};
use super::matrix::{Distribution, MatrixSpec, TWO_PLAYERS};
use super::numbers::Numbers;
use super::plugin::Plugins;
use super::sources::Sources;
use super::traffic::{RoadsSpec, TrafficSpec};
use crate::error::{At, Error, Result};
use crate::expression::{Expression, Scope};
use crate::formats::{Labelled, nfg};
use crate::games::polymatrix::{Edge, Graph, Polymatrix};
use crate::games::{Affine, Bimatrix, Formula, Layout, NormalForm, Saddle};
use crate::limits;
use crate::linalg::{Dense, Matrix};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::path::PathBuf;

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub enum GameSpec {
    ZeroSum {
        payoff: MatrixSpec,
    },
    Bimatrix {
        row: MatrixSpec,
        column: MatrixSpec,
    },
    /// A zero-sum game or a bimatrix game, whichever the file holds. It is replaced by that when it is built.
    Payoffs(MatrixSpec),
    Polymatrix {
        actions: Vec<usize>,
        edges: Vec<EdgeSpec>,
    },
    RandomPolymatrix {
        players: usize,
        actions: usize,
        #[serde(default)]
        graph: Graph,
        #[serde(default)]
        distribution: Distribution,
        #[serde(default)]
        seed: u64,
    },
    Saddle {
        a: MatrixSpec,
        p: Option<MatrixSpec>,
        q: Option<MatrixSpec>,
        b: Option<Numbers>,
        c: Option<Numbers>,
    },
    Affine {
        dims: Vec<usize>,
        matrix: MatrixSpec,
        offset: Option<Numbers>,
    },
    Formula {
        players: Vec<CostSpec>,
        #[serde(default)]
        constants: BTreeMap<String, f64>,
    },
    MinMax {
        min: Vec<String>,
        max: Vec<String>,
        objective: String,
        #[serde(default)]
        constants: BTreeMap<String, f64>,
    },
    Nfg(PathBuf),
    Traffic(TrafficSpec),
    Roads(RoadsSpec),
    Cournot(CournotSpec),
    Auction(AuctionSpec),
    /// The one that the program supplies.
    Custom,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct EdgeSpec {
    from: usize,
    to: usize,
    payoff: MatrixSpec,
    /// `to` gains `x_to' R x_from`, in place of losing what `from` gains.
    reverse: Option<MatrixSpec>,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct CostSpec {
    variables: Vec<String>,
    cost: String,
}

fn zero_sum(payoff: Labelled) -> Result<Built> {
    if payoff.second.is_some_and(|second| !second.all(|i, j, value| value == -payoff.matrix.get(i, j))) {
        return Err(Error::input("game.payoff", TWO_PLAYERS));
    }
    Ok(Built::on_simplices(Saddle::zero_sum(payoff.matrix).at("game")?, payoff.names))
}

fn polymatrix(actions: &[usize], specs: &mut [EdgeSpec], sources: &mut Sources<'_>) -> Result<Polymatrix> {
    let layout = Layout::new(actions.iter().copied()).at("game.actions")?;
    let (mut edges, mut payoffs) = (Vec::new(), Vec::new());
    for (i, EdgeSpec { from, to, payoff, reverse }) in specs.iter_mut().enumerate() {
        if from == to || *from.max(to) >= actions.len() {
            let message =
                format!("expected two different players from 0 to {}, found {from} and {to}", actions.len() - 1);
            return Err(Error::input(format!("game.edges[{i}]"), message));
        }
        let zero_sum = reverse.is_none();
        for (spec, name, from, to) in [(Some(payoff), "payoff", *from, *to), (reverse.as_mut(), "reverse", *to, *from)]
        {
            let (Some(spec), field) = (spec, format!("game.edges[{i}].{name}")) else { continue };
            limits::within("payoffs", &[payoffs.len() + actions[from] * actions[to]], limits::ENTRIES).at(&field)?;
            let matrix = spec.shaped(sources, &field, (actions[from], actions[to]))?.to_dense();
            edges.push(Edge { from: from as u32, to: to as u32, matrix: payoffs.len() as u32, zero_sum });
            (0..matrix.rows).for_each(|row| payoffs.extend_from_slice(matrix.row(row)));
        }
    }
    Ok(Polymatrix::new(layout, &edges, payoffs.len(), payoffs.into_iter()))
}

fn random_polymatrix(
    players: usize,
    actions: usize,
    graph: Graph,
    distribution: Distribution,
    seed: u64,
) -> Result<Polymatrix, String> {
    limits::within("players", &[players], limits::PLAYERS)?;
    limits::within("coordinates", &[players, actions], limits::DIMENSION)?;
    let layout = Layout::new(std::iter::repeat_n(actions, players))?;
    let edges = graph.edges(players, actions, seed)?;
    let payoffs = std::iter::repeat_with(distribution.sampler(seed)?);
    Ok(Polymatrix::new(layout, &edges, edges.len() * actions * actions, payoffs))
}

/// `costs` gives each player's cost from the scope of all the variables.
fn formula(
    variables: Vec<Vec<String>>,
    constants: &BTreeMap<String, f64>,
    costs: impl FnOnce(&Scope) -> Result<Vec<Expression>>,
) -> Result<Built> {
    let layout = Layout::new(variables.iter().map(Vec::len)).at("game")?;
    let game = Formula::new(layout, costs(&Scope::new(&variables.concat(), constants).at("game")?)?);
    Ok(Built {
        names: Names { players: Vec::new(), coordinates: variables },
        constants: Some(constants.clone()),
        ..Built::free(game)
    })
}

fn normal_form(file: nfg::Nfg) -> Result<Built, String> {
    let built = if let [rows, cols] = file.actions[..] {
        let table =
            |player: usize| Matrix::Dense(Dense::from_fn(rows, cols, |i, j| file.payoffs[player][j * rows + i]));
        if file.payoffs[0].iter().zip(&file.payoffs[1]).all(|(a, b)| *a == -b) {
            Built::on_simplices(Saddle::zero_sum(table(0))?, [])
        } else {
            Built::on_simplices(Bimatrix::new(table(0), table(1))?, [])
        }
    } else {
        Built::on_simplices(NormalForm::new(Layout::new(file.actions)?, file.payoffs), [])
    };
    Ok(Built { names: Names { players: file.players, coordinates: file.strategies }, ..built })
}

impl GameSpec {
    /// The setting of a traffic game.
    pub fn search_gap(&mut self) -> Option<&mut Option<f64>> {
        match self {
            Self::Traffic(spec) => Some(&mut spec.search_gap),
            Self::Roads(spec) => Some(&mut spec.search_gap),
            _ => None,
        }
    }

    pub fn build(&mut self, sources: &mut Sources<'_>, plugins: &Plugins) -> Result<Built> {
        Ok(match self {
            Self::Payoffs(spec) => {
                let (before, read) = (sources.checksum.clone(), spec.labelled(sources, "game")?);
                let spec = spec.clone();
                if read.second.is_none() {
                    *self = Self::ZeroSum { payoff: spec };
                    return zero_sum(read);
                }
                // The file is read again as the stored scenario will read it, so that both have one checksum.
                sources.checksum = before;
                *self = Self::Bimatrix { row: spec.clone(), column: spec };
                self.build(sources, plugins)?
            }
            Self::ZeroSum { payoff } => zero_sum(payoff.labelled(sources, "game.payoff")?)?,
            Self::Bimatrix { row, column } => {
                let (row, column) = (row.labelled(sources, "game.row")?, column.labelled(sources, "game.column")?);
                let (column, (rows, cols)) = (column.second.unwrap_or(column.matrix), row.matrix.shape());
                if let (r, c) = column.shape()
                    && (r, c) != (rows, cols)
                {
                    return Err(Error::input(
                        "game.column",
                        format!("expected a {rows} x {cols} matrix, found {r} x {c}"),
                    ));
                }
                Built::on_simplices(Bimatrix::new(row.matrix, column).at("game")?, row.names)
            }
            Self::Polymatrix { actions, edges } => Built::on_simplices(polymatrix(actions, edges, sources)?, []),
            &mut Self::RandomPolymatrix { players, actions, graph, distribution, seed } => {
                let game = random_polymatrix(players, actions, graph, distribution, seed).at("game")?;
                game.add_to_checksum(&mut sources.generated);
                Built::on_simplices(game, [])
            }
            Self::Saddle { a, p, q, b, c } => {
                let a = a.build(sources, "game.a")?;
                let (rows, cols) = a.shape();
                let p = p.as_mut().map(|p| p.shaped(sources, "game.p", (rows, rows))).transpose()?;
                let q = q.as_mut().map(|q| q.shaped(sources, "game.q", (cols, cols))).transpose()?;
                let b = b.as_ref().map(|b| b.finite(rows).at("game.b")).transpose()?;
                let c = c.as_ref().map(|c| c.finite(cols).at("game.c")).transpose()?;
                Built::free(Saddle::new(a, [p, q], b.as_deref(), c.as_deref()).at("game")?)
            }
            Self::Affine { dims, matrix, offset } => {
                let layout = Layout::new(dims.iter().copied()).at("game.dims")?;
                let matrix = matrix.shaped(sources, "game.matrix", (layout.dim(), layout.dim()))?;
                let offset = offset.get_or_insert(Numbers::All(0.0)).finite(layout.dim()).at("game.offset")?;
                Built::free(Affine::new(layout, matrix, offset))
            }
            Self::Formula { players, constants } => {
                formula(players.iter().map(|p| p.variables.clone()).collect(), constants, |scope| {
                    players
                        .iter()
                        .enumerate()
                        .map(|(i, p)| scope.expression(&p.cost).at(format!("game.players[{i}].cost")))
                        .collect()
                })?
            }
            Self::MinMax { min, max, objective, constants } => {
                formula(vec![min.clone(), max.clone()], constants, |scope| {
                    let objective = scope.expression(objective).at("game.objective")?;
                    Ok(vec![objective.clone(), objective.negated()])
                })?
            }
            Self::Nfg(path) => sources.read_text(path, |text| normal_form(nfg::read(text)?))?,
            Self::Traffic(spec) => spec.build(sources)?,
            Self::Roads(spec) => spec.build(sources)?,
            Self::Cournot(spec) => spec.build()?,
            Self::Auction(spec) => spec.build()?,
            Self::Custom => Built::free(plugins.game().at("game")?),
        })
    }
}

//! Gambit's extensive-form files. The nodes come in prefix order, and are read with a stack of their own.

use super::gambit::Reader;
use super::quoted;
use crate::error::require;
use crate::games::trees::{Builder, Tree, fits};
use std::collections::{HashMap, HashSet};
use std::rc::Rc;

/// How far the chances at a node may miss 1 by rounding.
const ROUNDED: f64 = 2e-3;

struct Set {
    name: String,
    actions: Vec<String>,
    /// At a chance node.
    chances: Vec<f64>,
}

/// A node whose children are being read.
struct Open {
    set: Rc<Set>,
    /// The player who moves, its sequence before, and the set's first sequence.
    mover: Option<[usize; 3]>,
    next: usize,
    chance: f64,
    /// Those of the outcomes on the way, its own included.
    payoffs: Rc<Vec<f64>>,
}

struct Nodes<'a> {
    reader: Reader<'a>,
    players: Vec<String>,
    /// By player, from 1 with 0 for chance, and by number.
    sets: HashMap<[usize; 2], Rc<Set>>,
    names: HashSet<(usize, String)>,
    outcomes: HashMap<usize, Vec<f64>>,
}

impl Nodes<'_> {
    /// An information set's number, and its description unless it has had one.
    fn set(&mut self, player: usize) -> Result<(usize, Rc<Set>), String> {
        let (line, reader) = (self.reader.line, &mut self.reader);
        let number = reader.whole()?;
        let label = if reader.peek() == Some('"') { reader.string()? } else { String::new() };
        let known = self.sets.get(&[player, number]).cloned();
        if !reader.eat('{') {
            return Ok((
                number,
                known.ok_or(format!(
                    "line {line}: information set {number} is used before its actions are listed; list them here"
                ))?,
            ));
        }
        let listed =
            reader.until_closed(|reader| Ok((reader.string()?, if player == 0 { reader.payoff()? } else { 1.0 })))?;
        let (actions, mut chances): (Vec<String>, Vec<f64>) = listed.into_iter().unzip();
        let (count, total) =
            (known.as_ref().map_or(actions.len().max(1), |known| known.actions.len()), chances.iter().sum::<f64>());
        require!(
            actions.len() == count,
            "line {line}: expected {} in information set {number}, found {}",
            crate::text::count(count, "action"),
            actions.len()
        );
        let is_distribution = (total - 1.0).abs() <= ROUNDED && chances.iter().all(|&chance| chance >= 0.0);
        require!(
            player > 0 || is_distribution,
            "line {line}: expected chances of at least 0 that add up to 1, found {chances:?}"
        );
        if let Some(known) = known.filter(|_| player > 0) {
            return Ok((number, known));
        }
        chances.iter_mut().for_each(|chance| *chance /= total);
        let mut name = if label.trim().is_empty() { format!("#{number}") } else { label };
        while player > 0 && !self.names.insert((player, name.clone())) {
            name += &format!(" #{number}");
        }
        let is_plain = actions.iter().filter(|action| !action.trim().is_empty()).collect::<HashSet<_>>().len() == count;
        let actions = (1..)
            .zip(actions)
            .map(|(i, action)| if is_plain { action } else { format!("{action} #{i}").trim().into() })
            .collect();
        let set = Rc::new(Set { name, actions, chances });
        self.sets.insert([player, number], set.clone());
        Ok((number, set))
    }

    /// These payoffs with those of a node's outcome added.
    fn outcome(&mut self, before: &Rc<Vec<f64>>) -> Result<Rc<Vec<f64>>, String> {
        let (reader, n) = (&mut self.reader, self.players.len());
        let (number, line) = (reader.whole()?, reader.line);
        if reader.peek() == Some('"') {
            reader.string()?;
        }
        if reader.eat('{') {
            let payoffs = reader.until_closed(Reader::payoff)?;
            require!(payoffs.len() == n, "line {line}: expected {n} payoffs in an outcome, found {}", payoffs.len());
            require!(
                number > 0 || payoffs.iter().all(|&payoff| payoff == 0.0),
                "line {line}: outcome 0 means none; give these payoffs another number"
            );
            let known = self.outcomes.entry(number).or_insert(payoffs.clone());
            require!(
                *known == payoffs,
                "line {line}: outcome {number} had the payoffs {known:?} before; give these another number"
            );
        }
        match self.outcomes.get(&number) {
            _ if number == 0 => Ok(before.clone()),
            Some(payoffs) => Ok(Rc::new(before.iter().zip(payoffs).map(|(a, b)| a + b).collect())),
            None => Err(format!("line {line}: outcome {number} is used before its payoffs are listed; list them here")),
        }
    }
}

/// Returns the players' names too.
pub fn read(text: &str) -> Result<(Tree, Vec<String>), String> {
    let (mut reader, players) = Reader::open(text, ["EFG", "2"], "an extensive-form game")?;
    require!(!players.is_empty(), "line {}: expected at least one player, found none", reader.line);
    if reader.peek() == Some('"') {
        reader.string()?;
    }
    let (n, mut stack, mut count) = (players.len(), Vec::<Open>::new(), 0);
    let mut nodes = Nodes { reader, players, sets: HashMap::new(), names: HashSet::new(), outcomes: HashMap::new() };
    let (mut builder, mut sequences, mut chance, mut payoffs) =
        (Builder::new(n), vec![0; n], 1.0, Rc::new(vec![0.0; n]));
    loop {
        let (kind, line) = (nodes.reader.word("a node: `c`, `p` or `t`")?, nodes.reader.line);
        require!(
            ["c", "p", "t"].contains(&kind),
            "line {line}: expected a node: `c`, `p` or `t`, found {}",
            quoted(kind)
        );
        nodes.reader.string()?;
        if kind == "t" {
            count += 1;
            fits(&[count], n).map_err(|message| format!("line {line}: {message}"))?;
            builder.leaf(&sequences, chance, &nodes.outcome(&payoffs)?);
        } else {
            let player = if kind == "p" { nodes.reader.whole()? } else { 0 };
            require!(
                kind == "c" || (1..=n).contains(&player),
                "line {line}: expected a player from 1 to {n}, found {player}"
            );
            let ((number, set), mut mover) = (nodes.set(player)?, None);
            if let Some(own) = player.checked_sub(1) {
                let first = builder.choice(own, &set.name, sequences[own], || set.actions.clone()).map_err(|why| {
                    format!(
                        "line {line}: information set {number} ({}) of {}: {why}; split the set",
                        quoted(&set.name),
                        quoted(&nodes.players[own])
                    )
                })?;
                mover = Some([own, sequences[own], first]);
            }
            stack.push(Open { set, mover, next: 0, chance, payoffs: nodes.outcome(&payoffs)? });
        }
        while let Some(done) = stack.pop_if(|open| open.next == open.set.actions.len()) {
            done.mover.inspect(|&[own, before, _]| sequences[own] = before);
        }
        let Some(open) = stack.last_mut() else { break };
        open.mover.inspect(|&[own, _, first]| sequences[own] = first + open.next);
        (chance, payoffs) =
            (open.chance * open.mover.map_or(open.set.chances[open.next], |_| 1.0), open.payoffs.clone());
        open.next += 1;
    }
    if nodes.reader.peek().is_some() {
        return nodes.reader.fail("the end of the file after the tree's last leaf");
    }
    Ok((builder.finish()?, nodes.players))
}

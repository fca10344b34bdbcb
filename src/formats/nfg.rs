//! Gambit's strategic-form files, with payoffs or with outcomes.

use super::{number, quoted};
use crate::error::require;
use crate::limits;

pub struct Nfg {
    pub players: Vec<String>,
    pub actions: Vec<usize>,
    /// Each player's strategy names; empty if the file only counts them.
    pub strategies: Vec<Vec<String>>,
    /// One table for each player, with the first player's strategy varying fastest.
    pub payoffs: Vec<Vec<f64>>,
}

struct Reader<'a> {
    rest: &'a str,
    line: usize,
}

impl<'a> Reader<'a> {
    fn take(&mut self, bytes: usize) -> &'a str {
        let (taken, rest) = self.rest.split_at(bytes);
        self.line += taken.matches('\n').count();
        self.rest = rest;
        taken
    }

    /// Commas are optional and count as white space.
    fn peek(&mut self) -> Option<char> {
        self.take(self.rest.find(|c: char| !c.is_whitespace() && c != ',').unwrap_or(self.rest.len()));
        self.rest.chars().next()
    }

    fn fail<T>(&self, expected: &str) -> Result<T, String> {
        let found = self.rest.split_whitespace().next().map_or("the end of the file".into(), quoted);
        Err(format!("line {}: expected {expected}, found {found}", self.line))
    }

    fn eat(&mut self, sign: char) -> bool {
        self.peek() == Some(sign) && !self.take(sign.len_utf8()).is_empty()
    }

    fn expect(&mut self, sign: char) -> Result<(), String> {
        if self.eat(sign) { Ok(()) } else { self.fail(&format!("`{sign}`")) }
    }

    fn word(&mut self, expected: &str) -> Result<&'a str, String> {
        self.peek();
        match self.rest.find(|c: char| c.is_whitespace() || ",{}\"".contains(c)).unwrap_or(self.rest.len()) {
            0 => self.fail(expected),
            length => Ok(self.take(length)),
        }
    }

    fn payoff(&mut self) -> Result<f64, String> {
        number::finite(self.word("a payoff")?, self.line)
    }

    fn whole(&mut self) -> Result<usize, String> {
        number::whole(self.word("a whole number")?, self.line)
    }

    fn string(&mut self) -> Result<String, String> {
        self.expect('"')?;
        let (mut text, mut characters) = (String::new(), self.rest.char_indices());
        while let Some((at, c)) = characters.next() {
            match c {
                '"' => {
                    self.take(at + 1);
                    return Ok(text);
                }
                '\\' if self.rest[at + 1..].starts_with(['"', '\\']) => text.extend(characters.next().map(|(_, c)| c)),
                _ => text.push(c),
            }
        }
        Err(format!("line {}: a string is never closed; add a `\"`", self.line))
    }

    /// Items up to the closing brace.
    fn until_closed<T>(&mut self, item: impl Fn(&mut Self) -> Result<T, String>) -> Result<Vec<T>, String> {
        let mut items = Vec::new();
        while !self.eat('}') {
            items.push(item(self)?);
        }
        Ok(items)
    }

    fn strings(&mut self) -> Result<Vec<String>, String> {
        self.expect('{')?;
        self.until_closed(Self::string)
    }

    /// Exactly `count` items, which end the file.
    fn last<T>(
        &mut self,
        count: usize,
        what: &str,
        item: impl Fn(&mut Self) -> Result<T, String>,
    ) -> Result<Vec<T>, String> {
        let (mut items, mut line) = (Vec::new(), self.line);
        while self.peek().is_some() {
            items.push(item(self)?);
            line = self.line;
        }
        require!(
            items.len() == count,
            "line {line}: expected {count} {what} for these strategies, found {}",
            items.len()
        );
        Ok(items)
    }
}

pub fn read(text: &str) -> Result<Nfg, String> {
    let reader = &mut Reader { rest: text, line: 1 };
    for allowed in [&["NFG"][..], &["1"], &["R", "D"]] {
        let word = reader.word("the header `NFG 1 R`")?;
        let known = allowed.iter().any(|allowed| allowed.eq_ignore_ascii_case(word));
        require!(
            known,
            "line {}: expected the header `NFG 1 R` of a strategic-form game, found {}",
            reader.line,
            quoted(word)
        );
    }
    reader.string()?;
    let players = reader.strings()?;
    reader.expect('{')?;
    let strategies = if reader.peek() == Some('{') { reader.until_closed(Reader::strings)? } else { Vec::new() };
    let actions = if strategies.is_empty() {
        reader.until_closed(Reader::whole)?
    } else {
        strategies.iter().map(Vec::len).collect()
    };
    let (n, line) = (players.len(), reader.line);
    require!(
        n > 0 && actions.len() == n && !actions.contains(&0),
        "line {line}: expected strategies for each of {n} players, found {actions:?}"
    );
    let entries = limits::within("payoffs", &[&actions[..], &[n]].concat(), limits::ENTRIES)
        .map_err(|m| format!("line {line}: {m}"))?;
    if reader.peek() == Some('"') {
        reader.string()?;
    }
    let payoffs = if reader.eat('{') {
        let outcomes = reader.until_closed(|reader| {
            reader.expect('{')?;
            reader.string()?;
            let payoffs = reader.until_closed(Reader::payoff)?;
            require!(
                payoffs.len() == n,
                "line {}: expected {n} payoffs in an outcome, found {}",
                reader.line,
                payoffs.len()
            );
            Ok(payoffs)
        })?;
        let cells = reader.last(entries / n, "outcome numbers", |reader| {
            let outcome = reader.whole()?;
            require!(
                outcome <= outcomes.len(),
                "line {}: expected an outcome from 0 to {}, found {outcome}",
                reader.line,
                outcomes.len()
            );
            Ok(outcome)
        })?;
        (0..n)
            .map(|player| {
                cells.iter().map(|&cell| cell.checked_sub(1).map_or(0.0, |at| outcomes[at][player])).collect()
            })
            .collect()
    } else {
        let flat = reader.last(entries, "payoffs", Reader::payoff)?;
        (0..n).map(|player| flat.iter().skip(player).step_by(n).copied().collect()).collect()
    };
    Ok(Nfg { players, actions, strategies, payoffs })
}

//! The words, numbers and strings of Gambit's files.

use super::{number, quoted};
use crate::error::require;

pub struct Reader<'a> {
    rest: &'a str,
    pub line: usize,
}

impl<'a> Reader<'a> {
    /// Reads the header of a file of this format and version, and returns the players' names.
    pub fn open(text: &'a str, [format, version]: [&str; 2], what: &str) -> Result<(Self, Vec<String>), String> {
        let (mut reader, header) = (Self { rest: text, line: 1 }, format!("the header `{format} {version} R`"));
        for allowed in [&[format][..], &[version], &["R", "D"]] {
            let word = reader.word(&header)?;
            let known = allowed.iter().any(|allowed| allowed.eq_ignore_ascii_case(word));
            require!(known, "line {}: expected {header} of {what}, found {}", reader.line, quoted(word));
        }
        reader.string()?;
        let players = reader.strings()?;
        Ok((reader, players))
    }

    fn take(&mut self, bytes: usize) -> &'a str {
        let (taken, rest) = self.rest.split_at(bytes);
        self.line += taken.matches('\n').count();
        self.rest = rest;
        taken
    }

    /// Commas are optional and count as white space.
    pub fn peek(&mut self) -> Option<char> {
        self.take(self.rest.find(|c: char| !c.is_whitespace() && c != ',').unwrap_or(self.rest.len()));
        self.rest.chars().next()
    }

    pub fn fail<T>(&self, expected: &str) -> Result<T, String> {
        let found = self.rest.split_whitespace().next().map_or("the end of the file".into(), quoted);
        Err(format!("line {}: expected {expected}, found {found}", self.line))
    }

    pub fn eat(&mut self, sign: char) -> bool {
        self.peek() == Some(sign) && !self.take(sign.len_utf8()).is_empty()
    }

    pub fn expect(&mut self, sign: char) -> Result<(), String> {
        if self.eat(sign) { Ok(()) } else { self.fail(&format!("`{sign}`")) }
    }

    pub fn word(&mut self, expected: &str) -> Result<&'a str, String> {
        self.peek();
        match self.rest.find(|c: char| c.is_whitespace() || ",{}\"".contains(c)).unwrap_or(self.rest.len()) {
            0 => self.fail(expected),
            length => Ok(self.take(length)),
        }
    }

    pub fn payoff(&mut self) -> Result<f64, String> {
        number::finite(self.word("a payoff")?, self.line)
    }

    pub fn whole(&mut self) -> Result<usize, String> {
        number::whole(self.word("a whole number")?, self.line)
    }

    pub fn string(&mut self) -> Result<String, String> {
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
    pub fn until_closed<T>(&mut self, item: impl Fn(&mut Self) -> Result<T, String>) -> Result<Vec<T>, String> {
        let mut items = Vec::new();
        while !self.eat('}') {
            items.push(item(self)?);
        }
        Ok(items)
    }

    pub fn strings(&mut self) -> Result<Vec<String>, String> {
        self.expect('{')?;
        self.until_closed(Self::string)
    }

    /// Exactly `count` items, which end the file.
    pub fn last<T>(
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

//! TNTP network and trip files.

use super::{lines, number, quoted};
use crate::error::require;
use crate::games::network::{Link, Trip};

/// The line and value of `<KEY> value`.
fn metadata<'a>(text: &'a str, key: &str) -> Option<(usize, &'a str)> {
    lines(text).find_map(|(line, text)| {
        let (name, value) = text.trim_start().strip_prefix('<')?.split_once('>')?;
        name.trim().eq_ignore_ascii_case(key).then(|| (line, value.split('~').next().unwrap_or("").trim()))
    })
}

/// The lines below the metadata, without comments.
fn rows(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let end = metadata(text, "END OF METADATA").map_or(0, |(line, _)| line);
    let rows = lines(text).map(|(line, text)| (line, text.split('~').next().unwrap_or("").trim()));
    rows.filter(move |(line, text)| *line > end && !text.is_empty() && !text.starts_with('<'))
}

/// The links, and the first node that routes may pass through.
pub fn network(text: &str) -> Result<(Vec<Link>, usize), String> {
    let mut links = Vec::new();
    for (line, row) in rows(text) {
        let fields: Vec<&str> =
            row.split(|c: char| c.is_whitespace() || c == ';').filter(|field| !field.is_empty()).collect();
        let [from, to, capacity, _length, time, b, power, ..] = fields[..] else {
            return Err(format!(
                "line {line}: expected from, to, capacity, length, time, b and power, found {} fields",
                fields.len()
            ));
        };
        let between = row.trim_end_matches([';', '\t', ' ']).split('\t').take(7);
        require!(between.clone().all(|field| !field.trim().is_empty()), "line {line}: a field is empty; fill it in");
        let [capacity, time, b, power] = [capacity, time, b, power].map(|field| number::finite(field, line));
        let link = Link {
            from: number::whole(from, line)?,
            to: number::whole(to, line)?,
            capacity: capacity?,
            time: time?,
            b: b?,
            power: power?,
        };
        link.check().map_err(|message| format!("line {line}: {message}"))?;
        links.push(link);
    }
    if let Some((line, count)) = metadata(text, "NUMBER OF LINKS") {
        let count = number::whole(count, line)?;
        require!(count == links.len(), "expected the {count} links that line {line} promises, found {}", links.len());
    }
    require!(!links.is_empty(), "expected links, found none");
    let first_through = metadata(text, "FIRST THRU NODE").map_or(Ok(1), |(line, node)| number::whole(node, line))?;
    Ok((links, first_through))
}

pub fn trips(text: &str) -> Result<Vec<Trip>, String> {
    let (mut trips, mut origin, mut seen) = (Vec::new(), None, std::collections::HashSet::new());
    for (line, row) in rows(text) {
        if let Some((_, node)) = row.split_at_checked(6).filter(|(word, _)| word.eq_ignore_ascii_case("Origin")) {
            origin = Some(number::whole(node.trim(), line)?);
            continue;
        }
        let from = origin.ok_or_else(|| format!("line {line}: expected `Origin` and a node, found {}", quoted(row)))?;
        for entry in row.split(';').map(str::trim).filter(|entry| !entry.is_empty()) {
            let (to, demand) = entry
                .split_once(':')
                .ok_or_else(|| format!("line {line}: expected `node : demand;`, found {}", quoted(entry)))?;
            let trip = Trip { from, to: number::whole(to.trim(), line)?, demand: number::finite(demand, line)? };
            trip.check().map_err(|message| format!("line {line}: {message}"))?;
            require!(
                seen.insert((from, trip.to)),
                "line {line}: the trip from {from} to {} is given twice; remove one",
                trip.to
            );
            trips.push(trip);
        }
    }
    if let Some((line, total)) = metadata(text, "TOTAL OD FLOW") {
        let (total, found) = (number::finite(total, line)?, trips.iter().map(|trip| trip.demand).sum::<f64>());
        require!(
            (found - total).abs() <= 1e-4 * total + 0.05,
            "expected the total flow {total} that line {line} promises, found {found}; correct or remove that line"
        );
    }
    Ok(trips)
}

#[cfg(test)]
mod tests {
    use super::*;

    const NETWORK: &str = "<NUMBER OF LINKS> 2\n<FIRST THRU NODE> 2\n<END OF METADATA>\n~ note\n\t1\t2\t10\t1\t3\t0.15\t4\t0\t0\t1\t;\n2 3 5 1 2 1 1;";
    const TRIPS: &str = "<TOTAL OD FLOW> 7.5\n<END OF METADATA>\nOrigin 1\n 2 : 3.0; 3 : 4.5;\n";

    #[test]
    fn tntp_files_are_read_and_their_totals_checked() {
        let (links, first_through) = network(NETWORK).unwrap();
        assert_eq!((links.len(), first_through, links[0].time_at(20.0), links[1].power), (2, 2, 3.0 * 3.4, 1.0));
        assert_eq!(trips(TRIPS).unwrap()[1].demand, 4.5);
        assert!(network(NETWORK.rsplit_once('\n').unwrap().0).unwrap_err().contains("2 links"));
        assert!(trips(&TRIPS.replace(" 3 : 4.5;", "")).unwrap_err().contains("total flow"));
    }
}

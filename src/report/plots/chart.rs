//! A frame with two axes, a title, and a legend beside it, where it hides no data.

use super::axis::Axis;
use super::canvas::{Align, Canvas, Colour, GREY, INK, Point, fitted, text_width};
use std::collections::HashSet;

/// The colours of Okabe and Ito, which stay apart for colour-blind readers, without the pale yellow.
const PALETTE: [Colour; 7] =
    [[0, 114, 178], [213, 94, 0], [0, 158, 115], [204, 121, 167], [230, 159, 0], [86, 180, 233], [0, 0, 0]];
const GRID: Colour = [232, 232, 232];
pub const SMALL: f64 = 15.0;
const LABEL: f64 = 17.0;
const LEGEND_ROW: f64 = 20.0;

#[derive(Clone, Copy)]
pub struct Pen {
    pub colour: Colour,
    pub width: f64,
    pub dashes: Option<(f64, f64)>,
}

impl Pen {
    pub const DASHED: Self = Self { colour: GREY, width: 1.2, dashes: Some((6.0, 4.0)) };
    pub const DOTTED: Self = Self { colour: GREY, width: 1.6, dashes: Some((1.6, 2.6)) };

    /// Once the colours run out, they come again with long dashes.
    pub fn number(i: usize) -> Self {
        let dashes = [None, Some((14.0, 3.0)), Some((3.0, 2.0))][i / PALETTE.len() % 3];
        Self { colour: PALETTE[i % PALETTE.len()], width: 1.7, dashes }
    }

    pub fn draw(self, canvas: &mut Canvas, points: &[Point]) {
        match (points, self.dashes) {
            ([], _) => {}
            (&[only], _) => canvas.dot(only, 3.0, self.colour),
            (_, Some(dashes)) => canvas.dashes(points, dashes, self.width, self.colour),
            (_, None) => canvas.line(points, self.width, self.colour),
        }
    }
}

pub enum Key {
    Line(Pen),
    /// With this marker.
    Marked(Pen, usize),
    Patch(Colour),
    Dot,
    Cross,
    Star,
    None,
}

pub struct Chart {
    pub canvas: Canvas,
    pub x: Axis,
    pub y: Axis,
    /// The frame's top left corner, and its size.
    pub corner: Point,
    pub size: Point,
    /// Where the next line of the legend goes.
    pub legend_at: Point,
    /// For each curve in the legend, the small squares that it covers.
    covered: Vec<HashSet<(i32, i32)>>,
}

/// Keeps the first, lowest, highest and last point in each column half a pixel wide, so peaks survive.
fn thin_by_columns(points: &[Point]) -> Vec<Point> {
    let mut kept = Vec::new();
    for column in points.chunk_by(|a, b| (2.0 * a.0).floor() == (2.0 * b.0).floor()) {
        let by_height = |a: &usize, b: &usize| column[*a].1.total_cmp(&column[*b].1);
        let mut picks =
            [Some(0), (0..column.len()).min_by(by_height), (0..column.len()).max_by(by_height), Some(column.len() - 1)];
        picks.sort_unstable();
        kept.extend(picks.into_iter().flatten().map(|i| column[i]));
    }
    kept.dedup();
    kept
}

impl Chart {
    /// A chart with no frame yet.
    pub fn blank(title: &str, size: Point, x: Axis, y: Axis) -> Self {
        let widest = y.ticks().iter().map(|(_, label)| text_width(label, SMALL)).fold(0.0, f64::max);
        let corner = (widest + 44.0, 38.0);
        let mut canvas = Canvas::new((corner.0 + size.0 + 24.0, corner.1 + size.1 + 54.0));
        let title = fitted(title, 18.0, 760.0);
        canvas.size.0 = canvas.size.0.max(corner.0 + text_width(&title, 18.0) + 12.0);
        canvas.text((corner.0, 18.0), &title, 18.0, Align::Left);
        Self { canvas, x, y, corner, size, legend_at: (corner.0 + size.0 + 20.0, corner.1 + 8.0), covered: Vec::new() }
    }

    pub fn new(title: &str, size: Point, (x, x_label): (Axis, &str), (y, y_label): (Axis, &str)) -> Self {
        let mut chart = Self::blank(title, size, x, y);
        chart.grid(&x.ticks(), &y.ticks(), true);
        chart.frame(x_label, y_label);
        if y.has_zero {
            let (left, level) = chart.at((0.0, 0.75 * super::axis::STRIP));
            [-2.5, 2.5].into_iter().for_each(|d| {
                chart.canvas.line([(left - 6.0, level + d + 2.5), (left + 6.0, level + d - 2.5)], 1.0, INK)
            });
        }
        chart
    }

    pub fn grid(&mut self, x_ticks: &[(f64, String)], y_ticks: &[(f64, String)], lines: bool) {
        let ((left, bottom), (right, top)) = (self.at((0.0, 0.0)), self.at((1.0, 1.0)));
        let mut free_from = f64::NEG_INFINITY;
        for (share, label) in x_ticks {
            let (x, half) = (self.at((*share, 0.0)).0, text_width(label, SMALL) / 2.0);
            self.canvas.line([(x, bottom), (x, if lines { top } else { bottom })], 0.75, GRID);
            self.canvas.line([(x, bottom), (x, bottom + 4.0)], 1.0, INK);
            if x - half > free_from {
                self.canvas.text((x, bottom + 15.0), label, SMALL, Align::Centre);
                free_from = x + half + 8.0;
            }
        }
        for (share, label) in y_ticks {
            let y = self.at((0.0, *share)).1;
            self.canvas.line([(left, y), (if lines { right } else { left }, y)], 0.75, GRID);
            self.canvas.line([(left - 4.0, y), (left, y)], 1.0, INK);
            self.canvas.text((left - 8.0, y), label, SMALL, Align::Right);
        }
    }

    pub fn frame(&mut self, x_label: &str, y_label: &str) {
        let outline = [(0.0, 0.0), (1.0, 0.0), (1.0, 1.0), (0.0, 1.0), (0.0, 0.0)].map(|corner| self.at(corner));
        self.canvas.line(outline, 1.0, INK);
        let (x, y) = self.at((0.5, 0.5));
        self.canvas.text((x, outline[0].1 + 38.0), &fitted(x_label, LABEL, self.size.0), LABEL, Align::Centre);
        self.canvas.text((15.0, y), &fitted(y_label, LABEL, self.size.1), LABEL, Align::Up);
    }

    /// The canvas point at these shares of the axes.
    pub fn at(&self, (x, y): Point) -> Point {
        (self.corner.0 + x * self.size.0, self.corner.1 + (1.0 - y) * self.size.1)
    }

    fn shares(&self, (x, y): Point) -> Point {
        (self.x.share(x), self.y.share(y))
    }

    /// The canvas point of a data point, or the nearest one in the frame.
    pub fn place(&self, point: Point) -> Point {
        let (x, y) = self.shares(point);
        self.at((x.clamp(0.0, 1.0), y.clamp(0.0, 1.0)))
    }

    /// The parts of a path that are finite and inside the frame, as canvas points.
    pub fn visible(&self, points: &[Point]) -> Vec<Vec<Point>> {
        let inside = |(x, y): Point| (-1e-9..=1.0 + 1e-9).contains(&x) && (-1e-9..=1.0 + 1e-9).contains(&y);
        let exit = |from: Point, to: Point| {
            let reach = |a: f64, b: f64| {
                if (0.0..=1.0).contains(&b) { 1.0 } else { ((b.clamp(0.0, 1.0) - a) / (b - a)).clamp(0.0, 1.0) }
            };
            let t = reach(from.0, to.0).min(reach(from.1, to.1));
            self.at((from.0 + t * (to.0 - from.0), from.1 + t * (to.1 - from.1)))
        };
        let (mut parts, mut previous): (Vec<Vec<Point>>, Option<Point>) = (vec![Vec::new()], None);
        for &point in points {
            let now = Some(self.shares(point)).filter(|(x, y)| (point.0 + point.1 + x + y).is_finite());
            let last = parts.len() - 1;
            match (previous, now) {
                (Some(before), Some(now)) if inside(before) && !inside(now) => parts[last].push(exit(before, now)),
                (Some(before), Some(now)) if inside(now) && !inside(before) => {
                    parts.push(vec![exit(now, before), self.at(now)])
                }
                (None, Some(now)) if inside(now) => parts.push(vec![self.at(now)]),
                (_, Some(now)) if inside(now) => parts[last].push(self.at(now)),
                _ => {}
            }
            previous = now;
        }
        parts
    }

    /// A curve whose `x` rises.
    pub fn curve(&mut self, points: &[Point], pen: Pen) {
        self.visible(points).iter().for_each(|part| pen.draw(&mut self.canvas, &thin_by_columns(part)));
    }

    /// The pen of a curve with this number. It is dashed if it would hide most of an earlier one.
    pub fn pen_for(&mut self, number: usize, points: &[Point]) -> Pen {
        let mut own = HashSet::new();
        for pair in self.visible(points).iter().flat_map(|part| part.windows(2)) {
            let ((x, y), (across, down)) = (pair[0], (pair[1].0 - pair[0].0, pair[1].1 - pair[0].1));
            let steps = across.hypot(down).ceil().max(1.0);
            let along = (0..steps as u32).map(|i| f64::from(i) / steps);
            own.extend(along.map(|t| (((x + t * across) / 3.0) as i32, ((y + t * down) / 3.0) as i32)));
        }
        let hidden =
            self.covered.iter().filter(|other| 10 * other.intersection(&own).count() > 6 * other.len()).count();
        self.covered.push(own);
        let dashes = [None, Some((9.0, 9.0)), Some((4.0, 10.0)), Some((2.0, 8.0))][hidden.min(3)];
        Pen { dashes: dashes.or(Pen::number(number).dashes), ..Pen::number(number) }
    }

    /// Adds a curve to the legend. With a `marker`, it marks each of a few points, or else about a dozen of them.
    pub fn name(&mut self, points: &[Point], pen: Pen, marker: Option<usize>, label: &str) {
        let Some(number) = marker else { return self.legend(Key::Line(pen), label) };
        let inside = |point: &&Point| !self.visible(&[**point]).concat().is_empty();
        let mut places: Vec<Point> = points.iter().filter(inside).map(|&point| self.place(point)).collect();
        if places.len() > 60 {
            places.dedup_by(|next, kept| (next.0 - kept.0).hypot(next.1 - kept.1) < 40.0 + 3.0 * number as f64);
        }
        places.into_iter().take(200).for_each(|place| self.canvas.marker(place, number, pen.colour));
        self.legend(Key::Marked(pen, number), label);
    }

    /// A trajectory that was recorded in these rounds. Where rounds are missing between points that are apart, a line
    /// would show a way that was never taken, so there are dots. Returns whether there are any.
    pub fn sampled(&mut self, points: &[Point], rounds: &[f64], pen: Pen, winds: bool) -> bool {
        let (mut first, mut dotted) = (0, HashSet::new());
        for next in 1..=points.len() {
            let is_joined = next < points.len() && {
                let (a, b) = (self.place(points[next - 1]), self.place(points[next]));
                rounds[next] - rounds[next - 1] <= 1.0 || (a.1 - b.1).hypot(if winds { a.0 - b.0 } else { 0.0 }) < 4.0
            };
            if is_joined {
                continue;
            }
            match &points[std::mem::replace(&mut first, next)..next] {
                lone @ [_] => {
                    let fresh =
                        self.visible(lone).concat().into_iter().filter(|at| dotted.insert((at.0 as i32, at.1 as i32)));
                    fresh.collect::<Vec<_>>().into_iter().for_each(|at| self.canvas.dot(at, 1.5, pen.colour));
                }
                part if winds => self.path(part, pen),
                part => self.curve(part, pen),
            }
        }
        !dotted.is_empty()
    }

    /// A path that may wind. A stretch that goes over pixels it has already covered is left out.
    pub fn path(&mut self, points: &[Point], pen: Pen) {
        const MOST_SEGMENTS: usize = 30_000;
        let (mut seen, cell) = (HashSet::new(), |(x, y): Point| (x as i32, y as i32));
        for mut part in self.visible(points) {
            part.dedup_by_key(|point| cell(*point));
            let mut stretch: Vec<Point> = Vec::new();
            for pair in part.windows(2) {
                if seen.len() < MOST_SEGMENTS && seen.insert((cell(pair[0]), cell(pair[1]))) {
                    stretch.extend(&pair[usize::from(!stretch.is_empty())..]);
                } else {
                    pen.draw(&mut self.canvas, &std::mem::take(&mut stretch));
                }
            }
            pen.draw(&mut self.canvas, &stretch);
        }
    }

    /// The area between two curves.
    pub fn band(&mut self, low: &[Point], high: &[Point], colour: Colour) {
        let edge = |curve: &[Point]| thin_by_columns(&curve.iter().map(|&point| self.place(point)).collect::<Vec<_>>());
        let outline: Vec<Point> = edge(low).into_iter().chain(edge(high).into_iter().rev()).collect();
        self.canvas.area(outline, 0.18, colour);
    }

    /// Adds a line to the legend, and makes room for it.
    pub fn legend(&mut self, key: Key, label: &str) {
        let ((x, y), label, canvas) = (self.legend_at, fitted(label, SMALL, 380.0), &mut self.canvas);
        if y > 900.0 {
            return;
        }
        match key {
            Key::Line(pen) => pen.draw(canvas, &[(x, y), (x + 26.0, y)]),
            Key::Marked(pen, number) => {
                pen.draw(canvas, &[(x, y), (x + 26.0, y)]);
                canvas.marker((x + 13.0, y), number, pen.colour);
            }
            Key::Patch(colour) => canvas.rectangle((x + 4.0, y - 6.0), (x + 22.0, y + 6.0), colour),
            Key::Dot => canvas.dot((x + 13.0, y), 3.5, INK),
            Key::Cross => canvas.cross((x + 13.0, y), INK),
            Key::Star => canvas.star((x + 13.0, y)),
            Key::None => {}
        }
        canvas.text((x + 33.0, y), &label, SMALL, Align::Left);
        canvas.size = (canvas.size.0.max(x + 45.0 + text_width(&label, SMALL)), canvas.size.1.max(y + LEGEND_ROW));
        self.legend_at.1 += LEGEND_ROW;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn thinning_keeps_a_lone_peak_and_trough() {
        let mut points: Vec<Point> = (0..1_000_000).map(|i| (f64::from(i) / 2000.0, 100.0)).collect();
        (points[123_457].1, points[765_431].1) = (3.0, 250.0);
        let thinned = thin_by_columns(&points);
        assert!(thinned.len() < 4100 && thinned.contains(&points[123_457]) && thinned.contains(&points[765_431]));
    }
}

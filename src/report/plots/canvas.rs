//! A list of shapes, which `plotters` renders as SVG and as PNG, and `pdf.rs` as PDF. The font is embedded.

use crate::scenario::plot::Format;
use crate::text::printable;
use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};
use std::sync::Once;

pub static FONT_FILE: &[u8] = include_bytes!("../../../assets/DejaVuSans.ttf");
const FONT: &str = "DejaVu Sans, Verdana, sans-serif";
/// `plotters` places shapes on whole pixels and does not smooth wide lines, so it draws this much larger.
const SCALE: f64 = 4.0;

pub type Point = (f64, f64);
pub type Colour = [u8; 3];

pub const INK: Colour = [34, 34, 34];
pub const GREY: Colour = [150, 150, 150];

#[derive(Clone, Copy)]
pub enum Align {
    Left,
    Centre,
    Right,
    /// Centred, reading upwards.
    Up,
}

pub enum Shape {
    Line(Vec<Point>, f64),
    /// With its opacity.
    Area(Vec<Point>, f64),
    Dot(Point, f64),
    Text(Point, String, f64, Align),
}

pub struct Canvas {
    pub size: Point,
    pub shapes: Vec<(Shape, Colour)>,
}

fn font(size: f64) -> FontDesc<'static> {
    static REGISTERED: Once = Once::new();
    REGISTERED.call_once(|| {
        assert!(
            plotters::style::register_font(FONT, FontStyle::Normal, FONT_FILE).is_ok(),
            "the embedded font is valid"
        );
    });
    (FONT, size * SCALE).into_font()
}

pub fn text_width(text: &str, size: f64) -> f64 {
    font(size).box_size(text).map_or(0.0, |(width, _)| f64::from(width) / SCALE)
}

/// Shortens a user's text to a width.
pub fn fitted(text: &str, size: f64, width: f64) -> String {
    let mut text: String = printable(text).chars().take(200).collect();
    while text_width(&text, size) > width && text.chars().count() > 2 {
        text = text.chars().take(text.chars().count() - 2).chain(['…']).collect();
    }
    text
}

impl Canvas {
    pub fn new(size: Point) -> Self {
        Self { size, shapes: Vec::new() }
    }

    pub fn line(&mut self, points: impl Into<Vec<Point>>, width: f64, colour: Colour) {
        self.shapes.push((Shape::Line(points.into(), width), colour));
    }

    /// A line cut into dashes by the lengths on and off.
    pub fn dashes(&mut self, points: &[Point], (on, off): (f64, f64), width: f64, colour: Colour) {
        let (mut dash, mut left, mut drawing) = (points[..points.len().min(1)].to_vec(), on, true);
        for pair in points.windows(2) {
            let (mut from, to) = (pair[0], pair[1]);
            while let length = (to.0 - from.0).hypot(to.1 - from.1)
                && length > left
            {
                from = (from.0 + (to.0 - from.0) * left / length, from.1 + (to.1 - from.1) * left / length);
                dash.push(from);
                let done = std::mem::replace(&mut dash, vec![from]);
                if drawing {
                    self.line(done, width, colour);
                }
                (left, drawing) = (if drawing { off } else { on }, !drawing);
            }
            left -= (to.0 - from.0).hypot(to.1 - from.1);
            dash.push(to);
        }
        if drawing {
            self.line(dash, width, colour);
        }
    }

    pub fn area(&mut self, corners: impl Into<Vec<Point>>, opacity: f64, colour: Colour) {
        self.shapes.push((Shape::Area(corners.into(), opacity), colour));
    }

    pub fn rectangle(&mut self, (left, top): Point, (right, bottom): Point, colour: Colour) {
        self.area([(left, top), (right, top), (right, bottom), (left, bottom)], 1.0, colour);
    }

    pub fn dot(&mut self, at: Point, radius: f64, colour: Colour) {
        self.shapes.push((Shape::Dot(at, radius), colour));
    }

    pub fn cross(&mut self, (x, y): Point, colour: Colour) {
        [-4.5, 4.5].into_iter().for_each(|d| self.line([(x - 4.5, y - d), (x + 4.5, y + d)], 1.8, colour));
    }

    /// One of five shapes.
    pub fn marker(&mut self, (x, y): Point, number: usize, colour: Colour) {
        let (sides, turn, radius) =
            [(16, 0.0, 3.4), (4, 0.5, 4.4), (3, 0.0, 4.9), (4, 0.0, 4.4), (3, 0.5, 4.9)][number % 5];
        let angles = (0..sides).map(|i| (f64::from(i) + turn) * std::f64::consts::TAU / f64::from(sides));
        self.area(
            angles.map(|angle| (x + radius * angle.sin(), y - radius * angle.cos())).collect::<Vec<_>>(),
            1.0,
            colour,
        );
    }

    pub fn star(&mut self, (x, y): Point) {
        let corner = |i: u8| {
            let (angle, radius) =
                (f64::from(i) * std::f64::consts::PI / 5.0, if i.is_multiple_of(2) { 7.5 } else { 3.0 });
            (x + radius * angle.sin(), y - radius * angle.cos())
        };
        self.area((0..10).map(corner).collect::<Vec<_>>(), 1.0, INK);
    }

    pub fn text(&mut self, at: Point, text: &str, size: f64, align: Align) {
        self.shapes.push((Shape::Text(at, printable(text), size, align), INK));
    }

    /// On a bitmap, lines go segment by segment, because `plotters` mitres sharp corners into spikes.
    fn paint<B: DrawingBackend>(
        &self,
        area: &DrawingArea<B, Shift>,
        bitmap: bool,
    ) -> Result<(), DrawingAreaErrorKind<B::ErrorType>> {
        let pixel = |&(x, y): &Point| ((x * SCALE).round() as i32, (y * SCALE).round() as i32);
        area.fill(&WHITE)?;
        for (shape, [r, g, b]) in &self.shapes {
            let colour = RGBColor(*r, *g, *b);
            match shape {
                Shape::Line(points, width) => {
                    let (mut points, width) =
                        (points.iter().map(pixel).collect::<Vec<_>>(), (width * SCALE).round() as u32);
                    points.dedup();
                    let style = colour.stroke_width(width);
                    if !bitmap {
                        area.draw(&PathElement::new(points, style))?;
                        continue;
                    }
                    points.windows(2).try_for_each(|pair| area.draw(&PathElement::new(pair, style)))?;
                    let joints = points.get(1..points.len().saturating_sub(1)).unwrap_or_default();
                    joints.iter().try_for_each(|&at| area.draw(&Circle::new(at, width / 2, colour.filled())))?;
                }
                Shape::Area(corners, opacity) => {
                    area.draw(&Polygon::new(corners.iter().map(pixel).collect::<Vec<_>>(), colour.mix(*opacity)))?
                }
                Shape::Dot(at, radius) => {
                    area.draw(&Circle::new(pixel(at), (radius * SCALE) as u32, colour.filled()))?
                }
                Shape::Text(at, text, size, align) => {
                    let (across, turn) = match align {
                        Align::Left => (HPos::Left, FontTransform::None),
                        Align::Centre => (HPos::Center, FontTransform::None),
                        Align::Right => (HPos::Right, FontTransform::None),
                        Align::Up => (HPos::Center, FontTransform::Rotate270),
                    };
                    area.draw_text(
                        text,
                        &font(*size).transform(turn).color(&colour).pos(Pos::new(across, VPos::Center)),
                        pixel(at),
                    )?;
                }
            }
        }
        area.present()
    }

    /// A PNG has twice the size.
    pub fn render(&self, format: Format) -> Result<Vec<u8>, String> {
        let (width, height) = (self.size.0.ceil() as usize, self.size.1.ceil() as usize);
        let large = ((width * 4) as u32, (height * 4) as u32);
        if format == Format::Pdf {
            return super::pdf::render(self);
        } else if format == Format::Svg {
            let mut svg = String::new();
            self.paint(&SVGBackend::with_string(&mut svg, large).into_drawing_area(), false)
                .map_err(|error| error.to_string())?;
            let opening = format!("width=\"{}\" height=\"{}\"", large.0, large.1);
            return Ok(svg
                .replacen(&opening, &format!("width=\"{width}\" height=\"{height}\" stroke-linejoin=\"round\""), 1)
                .into());
        }
        let mut pixels = vec![0; 48 * width * height];
        self.paint(&BitMapBackend::with_buffer(&mut pixels, large).into_drawing_area(), true)
            .map_err(|error| error.to_string())?;
        let mut halved = Vec::with_capacity(pixels.len() / 4);
        for rows in pixels.chunks_exact(24 * width) {
            let (upper, lower) = rows.split_at(12 * width);
            for (a, b) in upper.as_chunks::<6>().0.iter().zip(lower.as_chunks::<6>().0) {
                halved.extend(
                    [0, 1, 2].map(|c| ([a[c], a[c + 3], b[c], b[c + 3]].map(u16::from).iter().sum::<u16>() / 4) as u8),
                );
            }
        }
        let mut png = Vec::new();
        let mut encoder = png::Encoder::new(&mut png, large.0 / 2, large.1 / 2);
        encoder.set_color(png::ColorType::Rgb);
        let written = encoder
            .write_header()
            .and_then(|mut writer| writer.write_image_data(&halved).and_then(|()| writer.finish()));
        written.map_err(|error| error.to_string())?;
        Ok(png)
    }
}

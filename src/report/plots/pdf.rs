//! A canvas as a PDF of one page. Text is drawn as outlines, so that it needs no font.

use super::canvas::{Align, Canvas, FONT_FILE, Point, Shape};
use pdf_writer::types::{LineCapStyle, LineJoinStyle};
use pdf_writer::{Content, Filter, Name, Pdf, Rect, Ref};
use std::io::Write;
use ttf_parser::{Face, OutlineBuilder};

/// Points in a pixel.
const UNIT: f32 = 0.75;

struct Pen<'a>(&'a mut Content, (f32, f32));

impl OutlineBuilder for Pen<'_> {
    fn move_to(&mut self, x: f32, y: f32) {
        (_, self.1) = (self.0.move_to(x, y), (x, y));
    }

    fn line_to(&mut self, x: f32, y: f32) {
        (_, self.1) = (self.0.line_to(x, y), (x, y));
    }

    fn quad_to(&mut self, a: f32, b: f32, x: f32, y: f32) {
        let near = |end: f32, control: f32| (end + 2.0 * control) / 3.0;
        self.curve_to(near(self.1.0, a), near(self.1.1, b), near(x, a), near(y, b), x, y);
    }

    fn curve_to(&mut self, a: f32, b: f32, c: f32, d: f32, x: f32, y: f32) {
        (_, self.1) = (self.0.cubic_to(a, b, c, d, x, y), (x, y));
    }

    fn close(&mut self) {
        self.0.close_path();
    }
}

fn text(content: &mut Content, face: &Face<'_>, (x, y): Point, text: &str, size: f64, align: Align) {
    let glyphs = || text.chars().map(|c| face.glyph_index(c).unwrap_or_default());
    let (advance, scale) =
        (|glyph| f32::from(face.glyph_hor_advance(glyph).unwrap_or(0)), size as f32 / f32::from(face.height()));
    let (share, turn) = match align {
        Align::Left => (0.0, false),
        Align::Centre => (0.5, false),
        Align::Right => (1.0, false),
        Align::Up => (0.5, true),
    };
    let [a, b, c, d] = if turn { [0.0, -scale, -scale, 0.0] } else { [scale, 0.0, 0.0, -scale] };
    content.transform([a, b, c, d, x as f32, y as f32]);
    content.transform([
        1.0,
        0.0,
        0.0,
        1.0,
        -share * glyphs().map(advance).sum::<f32>(),
        -0.35 * f32::from(face.ascender()),
    ]);
    for glyph in glyphs() {
        if face.outline_glyph(glyph, &mut Pen(content, (0.0, 0.0))).is_some() {
            content.fill_nonzero();
        }
        content.transform([1.0, 0.0, 0.0, 1.0, advance(glyph), 0.0]);
    }
}

fn path<'a>(content: &'a mut Content, points: &[Point]) -> &'a mut Content {
    for (i, &(x, y)) in points.iter().enumerate() {
        if i == 0 {
            content.move_to(x as f32, y as f32)
        } else {
            content.line_to(x as f32, y as f32)
        };
    }
    content
}

pub fn render(canvas: &Canvas) -> Result<Vec<u8>, String> {
    let (face, mut content) = (Face::parse(FONT_FILE, 0).map_err(|error| error.to_string())?, Content::new());
    let (width, height, mut opacities) = (UNIT * canvas.size.0 as f32, UNIT * canvas.size.1 as f32, Vec::new());
    content.transform([UNIT, 0.0, 0.0, -UNIT, 0.0, height]).set_line_join(LineJoinStyle::RoundJoin);
    for (shape, colour) in &canvas.shapes {
        let [r, g, b] = colour.map(|part| f32::from(part) / 255.0);
        content.save_state().set_fill_rgb(r, g, b).set_stroke_rgb(r, g, b);
        match shape {
            Shape::Line(points, _) | Shape::Area(points, _) if points.is_empty() => {}
            Shape::Line(points, width) => _ = path(content.set_line_width(*width as f32), points).stroke(),
            Shape::Dot(at, radius) => {
                path(content.set_line_width(2.0 * *radius as f32).set_line_cap(LineCapStyle::RoundCap), &[*at, *at])
                    .stroke();
            }
            Shape::Area(corners, opacity) => {
                if *opacity < 1.0 {
                    content.set_parameters(Name(format!("a{}", opacities.len()).as_bytes()));
                    opacities.push(*opacity as f32);
                }
                path(&mut content, corners).fill_nonzero();
            }
            Shape::Text(at, words, size, align) => text(&mut content, &face, *at, words, *size, *align),
        }
        content.restore_state();
    }
    let mut packer = flate2::write::ZlibEncoder::new(Vec::new(), flate2::Compression::default());
    let packed =
        packer.write_all(&content.finish()).and_then(|()| packer.finish()).map_err(|error| error.to_string())?;
    let (mut pdf, [catalog, pages, one, stream]) = (Pdf::new(), [1, 2, 3, 4].map(Ref::new));
    pdf.catalog(catalog).pages(pages);
    pdf.pages(pages).kids([one]).count(1);
    pdf.stream(stream, &packed).filter(Filter::FlateDecode);
    let names: Vec<_> = (0..opacities.len()).map(|i| (format!("a{i}"), Ref::new(5 + i as i32))).collect();
    names.iter().zip(opacities).for_each(|((_, id), opacity)| _ = pdf.ext_graphics(*id).non_stroking_alpha(opacity));
    let states = names.iter().map(|(name, id)| (Name(name.as_bytes()), *id));
    pdf.page(one)
        .parent(pages)
        .media_box(Rect::new(0.0, 0.0, width, height))
        .contents(stream)
        .resources()
        .ext_g_states()
        .pairs(states);
    Ok(pdf.finish())
}

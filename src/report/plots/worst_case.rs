//! The bounds of a worst-case search against the rounds.

use super::axis::Axis;
use super::canvas::Point;
use super::chart::{Chart, Key, Pen};
use super::{Figures, curves};
use crate::text::{Number, short};
use crate::worst_case::findings::{Bounds, Findings};

pub fn figures(findings: &Findings, log_x: bool) -> Figures {
    let curve = |column: fn(&Bounds) -> Number| -> Vec<Point> {
        findings.table.iter().map(|row| (row.round as f64, column(row).0)).filter(|(_, y)| y.is_finite()).collect()
    };
    let theorem = findings.theorem.as_deref().unwrap_or_default();
    let all = [
        (curve(|row| row.theorem), Pen::DASHED, theorem),
        (curve(|row| row.upper), Pen::number(0), "upper: numerical bound"),
        (curve(|row| row.lower), Pen { dashes: Some((5.0, 4.0)), ..Pen::number(1) }, "lower: worst game found"),
    ];
    let points = || all.iter().flat_map(|(points, ..)| points);
    let (x, y) = (
        Axis::covering(points().map(|point| point.0), log_x, 0.03),
        Axis::covering(points().map(|point| point.1), true, 0.05),
    );
    let set = if findings.constrained { ", any convex set" } else { "" };
    let title =
        format!("{}: L = {}, rho = {}{set}", findings.learner, short(findings.lipschitz.0), short(findings.rho));
    let mut chart = Chart::new(&title, curves::SIZE, (x, "round"), (y, "worst tangent residual"));
    for (points, pen, label) in all.iter().filter(|(points, ..)| !points.is_empty()) {
        chart.curve(points, *pen);
        chart.legend(Key::Line(*pen), label);
    }
    vec![("worst-case".into(), chart.canvas)]
}

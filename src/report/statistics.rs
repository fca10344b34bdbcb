//! The median and band over repeats.

/// The 10th, 50th and 90th percentiles, interpolated linearly; `None` without values.
pub fn band(mut values: Vec<f64>) -> Option<[f64; 3]> {
    values.sort_by(f64::total_cmp);
    let last = values.len().checked_sub(1)?;
    Some([0.1, 0.5, 0.9].map(|share| {
        let at = share * last as f64;
        let (below, above) = (values[at.floor() as usize], values[at.ceil() as usize]);
        if below == above { below } else { below + (above - below) * at.fract() }
    }))
}

#[cfg(test)]
mod tests {
    #[test]
    fn percentiles_interpolate_and_pass_infinities_on() {
        assert_eq!(super::band(vec![30.0, 0.0, 10.0, 20.0, 50.0, 40.0]), Some([5.0, 25.0, 45.0]));
        assert_eq!(super::band(vec![1.0, f64::INFINITY, 1.0]), Some([1.0, 1.0, f64::INFINITY]));
        assert_eq!(super::band(Vec::new()), None);
    }
}

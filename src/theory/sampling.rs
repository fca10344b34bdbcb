//! Estimates the constants of a nonlinear game from its Jacobian at sample points: the start, random points
//! and points along a short extragradient run, which reach the region where a real run will spend its time.

use crate::games::Game;
use crate::linalg::random::{Random, Stream, normals, stream};
use crate::linalg::{Workspace, add, all_finite, assign, blend, distance, dot, factor, magnitude, norm, scale};
use crate::sets::Domain;

/// Up to this dimension the whole Jacobian is formed; past it, power iteration probes it.
const SMALL: usize = 40;
const PILOT_STEPS: usize = 128;

pub struct Sample {
    pub lipschitz: f64,
    pub tangent_lipschitz: f64,
    /// Whether no point showed the game not to be monotone.
    pub monotone: bool,
}

fn pilot(game: &dyn Game, set: &Domain, start: &[f64], work: &mut Workspace) -> Vec<Vec<f64>> {
    let [mut z, mut half, mut g, mut h] = [(); 4].map(|()| start.to_vec());
    let size = magnitude(start).max(1.0);
    let (mut points, mut step, mut growth, mut first) = (vec![z.clone()], None, 2.0, None);
    for k in 1..=PILOT_STEPS {
        game.gradient(&z, &mut g, work);
        set.flatten(&mut g);
        // A run that spirals out would only sample the far field.
        if !all_finite(&g) || (norm(&g) > 30.0 * *first.get_or_insert(norm(&g)) && magnitude(&z) > 3.0 * size) {
            break;
        }
        if k.is_power_of_two() && k >= 8 {
            points.push(z.clone());
        }
        let s = step.get_or_insert(1e-2 * size / norm(&g));
        assign(&mut half, [(1.0, &z), (-*s, &g)]);
        set.resolve(&mut half, *s);
        game.gradient(&half, &mut h, work);
        set.flatten(&mut h);
        if *s * distance(&g, &h) <= 0.7 * distance(&z, &half) {
            add(&mut z, -*s, &h);
            set.resolve(&mut z, *s);
            *s *= growth;
        } else {
            (*s, growth) = (*s / 2.0, 1.2);
        }
        if magnitude(&z) > 1e12 * size {
            break;
        }
    }
    points
}

impl Sample {
    fn include(&mut self, whole: f64, along: f64, lowest: f64) {
        if whole.is_finite() {
            self.lipschitz = self.lipschitz.max(whole);
            self.tangent_lipschitz = self.tangent_lipschitz.max(along);
            self.monotone &= lowest >= -1e-5 * whole;
        }
    }

    fn probe(&mut self, game: &dyn Game, set: &Domain, z: &[f64], rng: &mut Random, work: &mut Workspace) {
        let [mut g, mut moved, mut image] = [(); 3].map(|()| z.to_vec());
        game.gradient(z, &mut g, work);
        let (h, mut lowest) = (1e-7 * norm(z).max(1e-3), f64::INFINITY);
        let [whole, along] = [false, true].map(|tangent| {
            let (mut v, mut largest) = (normals(rng, z.len()), 0.0f64);
            for _ in 0..12 {
                if tangent {
                    set.flatten(&mut v);
                }
                let length = norm(&v);
                scale(&mut v, 1.0 / length);
                assign(&mut moved, [(1.0, z), (h, &v)]);
                game.gradient(&moved, &mut image, work);
                blend(&mut image, 1.0 / h, [(-1.0 / h, &g)]);
                if tangent {
                    set.flatten(&mut image);
                    lowest = lowest.min(dot(&image, &v));
                }
                largest = largest.max(norm(&image));
                std::mem::swap(&mut v, &mut image);
            }
            largest
        });
        self.include(whole.max(along), along, lowest);
    }
}

pub fn sample(game: &dyn Game, set: &Domain, start: &[f64], work: &mut Workspace) -> Sample {
    let (n, mut rng) = (start.len(), stream(0, Stream::Estimate, 0));
    let mut points = pilot(game, set, start, work);
    // Where the game has a pole at the edge of its sets, random points keep half way to the start.
    let reach = if game.is_defined_outside() { 1.0 } else { 0.5 };
    for _ in 0..if n <= SMALL { 32 } else { 3 } {
        let mut point = start.to_vec();
        set.each().for_each(|(set, range)| set.sample(&mut rng, &mut point[range]));
        blend(&mut point, reach, [(1.0 - reach, start)]);
        points.push(point);
    }
    let mut sample = Sample { lipschitz: 0.0, tangent_lipschitz: 0.0, monotone: true };
    for point in points {
        if n > SMALL {
            sample.probe(game, set, &point, &mut rng, work);
            continue;
        }
        let mut jacobian = factor::jacobian(&point, 1e-5, |z, out| game.gradient(z, out, work));
        if (0..n).all(|i| all_finite(jacobian.row(i))) {
            let whole = factor::spectral_norm(&jacobian);
            jacobian = super::constants::along(jacobian, set);
            sample.include(whole, factor::spectral_norm(&jacobian), factor::eigenvalue_range(&jacobian).0);
        }
    }
    sample
}

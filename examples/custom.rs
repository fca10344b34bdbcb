//! A game, a set and a learner of one's own: `cargo run --release --example custom`.

use nashlab::{Error, Game, Learner, OwnSet, Scenario, StrategySet};

/// Player 0 minimises `x'y + |x - (1, 2)|^2 / 2`, and player 1 maximises it.
struct Pursuit;

impl Game for Pursuit {
    fn dims(&self) -> Vec<usize> {
        vec![2, 2]
    }

    fn gradient(&self, z: &[f64], out: &mut [f64]) {
        out.copy_from_slice(&[z[2] + z[0] - 1.0, z[3] + z[1] - 2.0, -z[0], -z[1]]);
    }
}

/// The unit cube.
struct Cube;

impl StrategySet for Cube {
    fn project(&self, x: &mut [f64]) {
        x.iter_mut().for_each(|x| *x = x.clamp(0.0, 1.0));
    }

    fn minimize(&self, g: &mut [f64]) -> bool {
        g.iter_mut().for_each(|g| *g = f64::from(*g < 0.0));
        true
    }

    fn tangent_residual(&self, x: &[f64], g: &[f64]) -> f64 {
        let is_free = |&(&x, &g): &(&f64, &f64)| (x > 0.0 || g < 0.0) && (x < 1.0 || g > 0.0);
        x.iter().zip(g).filter(is_free).map(|(_, g)| g * g).sum::<f64>().sqrt()
    }

    fn diameter(&self) -> f64 {
        2f64.sqrt()
    }
}

/// Gradient steps with negative momentum.
struct Momentum {
    x: Vec<f64>,
    previous: Vec<f64>,
}

impl Learner for Momentum {
    fn action(&self) -> &[f64] {
        &self.x
    }

    fn observe(&mut self, gradient: &[f64], set: &OwnSet<'_>) {
        const STEP: f64 = 0.2;
        for ((x, previous), g) in self.x.iter_mut().zip(&mut self.previous).zip(gradient) {
            (*x, *previous) = (*x - STEP * g - 0.3 * (*x - *previous), *x);
        }
        set.resolve(&mut self.x, STEP);
    }
}

fn main() -> Result<(), Error> {
    let text = r#"(
        game: Custom,
        players: [(set: Free), (set: Custom("cube"))],
        learners: [Custom("Momentum"), Ogda()],
        stop: (tangent_residual: 1e-9),
    )"#;
    let scenario = Scenario::from_ron(text)?
        .with_game(Pursuit)
        .with_set("cube", Cube)
        .with_learner("Momentum", |start| Momentum { x: start.to_vec(), previous: start.to_vec() });
    for run in scenario.run()? {
        let rounds = run.rows.last().map_or(0, |row| row.round);
        println!("{}: {} after {rounds} rounds, at {:.4?}", run.learner, run.status, run.position);
        assert!(run.position.iter().zip([0.0, 1.0, 1.0, 1.0]).all(|(found, exact)| (found - exact).abs() < 1e-4));
    }
    Ok(())
}

#[test]
fn it_finds_the_equilibrium() {
    main().unwrap();
}

use crate::common::*;
use nashlab::Status;

#[test]
fn a_large_matrix_game_takes_few_gradients() {
    let run = scenario("game: ZeroSum(payoff: Random(rows: 1000, cols: 1000, seed: 1))").solve(1e-8).unwrap();
    assert!(run.status == Status::Converged && last(&run).gradients <= 25_000, "{:?}", last(&run));
}

#[test]
fn solutions_of_matrix_games_certify_each_other() {
    for seed in 0..40 {
        let (rows, cols) = (1 + seed % 7 * 3, 1 + seed % 5 * 4);
        // Rounded entries make the game degenerate.
        let round = |a: f64| if seed % 2 == 0 { a.round() } else { a };
        let a: Vec<Vec<f64>> = Random::new(seed as u64)
            .matrix(rows, cols)
            .iter()
            .map(|row| row.iter().map(|&a| round(a)).collect())
            .collect();
        let run = scenario(&format!("game: ZeroSum(payoff: Rows({a:?}))")).solve(1e-11).unwrap();
        let (x, y) = run.position.split_at(rows);
        let most = a.iter().map(|row| row.iter().zip(y).map(|(a, y)| a * y).sum()).fold(f64::MIN, f64::max);
        let least = (0..cols).map(|j| (0..rows).map(|i| x[i] * a[i][j]).sum()).fold(f64::MAX, f64::min);
        assert!(run.status == Status::Converged && (most - least).abs() < 2e-11, "seed {seed}: {:?}", last(&run));
        assert_near(&[x.iter().sum(), y.iter().sum()], &[1.0, 1.0], 1e-14);
    }
}

#[test]
fn restarts_make_the_line_search_linear() {
    let learners = "LineSearch(Speg()), Restart(learner: LineSearch(Speg())), Restart(learner: Speg(), decay: 0.2), Restart(learner: Aog(), every: 300)";
    let runs = run(&format!(
        "game: ZeroSum(payoff: Random(rows: 20, cols: 20)), learners: [{learners}], rounds: 20000, stop: (gap: 1e-11)"
    ));
    assert!(runs[0].status == Status::Finished && runs[1..].iter().all(|run| run.status == Status::Converged));
}

#[test]
fn a_bare_file_is_solved_at_any_scale_with_its_names() {
    let sandbox = Sandbox::new();
    for scale in [1e-12, 1.0, 1e12] {
        sandbox.write(
            "GAME.CSV",
            format!(";Left;Right\nUp;{:e};{:e}\nDown;{:e};{:e}\n", 3.0 * scale, -scale, -2.0 * scale, 4.0 * scale),
        );
        let out = sandbox.ok("solve GAME.CSV");
        assert!(out.contains("(Up: 0.6, Down: 0.4)") && out.contains("Reached"), "{out}");
    }
    assert!(!sandbox.path("out").exists());
}

#[test]
fn failure_and_lack_of_monotonicity_are_said_plainly() {
    let sandbox = Sandbox::with("game: RandomPolymatrix(players: 9, actions: 3)");
    assert!(sandbox.ok("solve s.ron --rounds 3").contains("DID NOT REACH"));
    sandbox.write("c.nfg", "NFG 1 R \"\" { \"Ann\" \"Bo\" } { 2 2 } 3 2 0 0 0 0 2 2");
    let out = sandbox.ok("solve c.nfg");
    assert!(out.contains("The game is not monotone") && out.contains("Ann"), "{out}");
}

#[test]
fn a_badly_scaled_matrix_is_solved() {
    let rows = "[[2000, 1, 1, 0.2], [20000, -0.0002, 0, 200], [1000, -100, -0.0002, -1000], [200, -10, -0.001, 0]]";
    let run = scenario(&format!("game: ZeroSum(payoff: Rows({rows}))")).solve(1e-9).unwrap();
    assert!(run.status == Status::Converged, "{:?}", last(&run));
}

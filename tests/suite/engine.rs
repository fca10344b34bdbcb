//! What the engine promises about every run.

use crate::common::*;
use nashlab::{Learner, OwnSet, Scenario, Status};

#[test]
fn any_thread_count_gives_the_same_bits() {
    let cases = [
        "game: RandomPolymatrix(players: 5000, actions: 3), learners: [Ogda(), Mixed([Eg(), Mwu()])], monitor: (average: true, every: 7)",
        "game: RandomPolymatrix(players: 1500, actions: 5, graph: Random(degree: 4)), lipschitz: 20, monitor: (regret: true)",
        "game: ZeroSum(payoff: Random(rows: 700, cols: 600)), learners: [Ogda(), LineSearch(Speg())]",
        "game: RandomPolymatrix(players: 3000, actions: 3), start: Random,
            feedback: (noise: StudentT(sigma: 0.1, freedom: 3), delay: Geometric(mean: 2), loss: 0.1, activity: 0.8)",
    ];
    for fields in cases {
        let sandbox = Sandbox::with(&format!("{fields}, rounds: 25"));
        for threads in [1, 2, 5] {
            sandbox.ok(&format!("run s.ron --no-plots --threads {threads} --out {threads}"));
            sandbox.assert_same_tables("1", &threads.to_string());
        }
    }
}

#[test]
fn measuring_changes_no_trajectory() {
    for game in [SMALL, "game: RandomPolymatrix(players: 2500, actions: 3)"] {
        let [often, never] = ["every: 1, average: true, regret: true", "every: 1000"].map(|monitor| {
            run(&format!("{game}, learners: [{INDEPENDENT}, LineSearch(Sfbs())], rounds: 11, monitor: ({monitor})"))
        });
        for (often, never) in often.iter().zip(never) {
            assert!(often.position == never.position && last(often).gap == last(&never).gap, "{}", often.learner);
        }
    }
}

#[test]
fn players_in_a_block_move_exactly_as_players_alone() {
    // A loss too rare to happen seats every player alone, behind a link of its own.
    for actions in [2, 3, 4, 9, 20] {
        let [together, alone] = [0.0, 1e-300].map(|loss| {
            let game = format!("game: RandomPolymatrix(players: 13, actions: {actions}), start: Random");
            run(&format!("{game}, learners: [{INDEPENDENT}], rounds: 40, feedback: (loss: {loss:e})"))
        });
        together
            .iter()
            .zip(alone)
            .for_each(|(together, alone)| assert!(together.position == alone.position, "{}", alone.learner));
    }
}

#[test]
fn a_run_that_blows_up_keeps_its_last_finite_values_and_the_others_go_on() {
    let runs = run(
        "game: Saddle(a: Identity(2)), players: [(start: 1)], learners: [Gda(step: 1), Ogda(step: 1e300), Ogda()], monitor: (every: 5000)",
    );
    assert_eq!(
        runs.iter().map(|run| run.status).collect::<Vec<_>>(),
        [Status::Diverged, Status::Diverged, Status::Finished]
    );
    assert!(
        runs.iter().all(|run| last(run).tangent_residual.is_finite() && run.position.iter().all(|x| x.is_finite()))
    );
    // Gda with step 1 gains a factor of sqrt(2) a round.
    assert_near(&[last(&runs[0]).tangent_residual.log2()], &[1.0 + last(&runs[0]).round as f64 / 2.0], 1e-9);
    assert!(runs[0].warnings.iter().any(|warning| warning.contains("step too large")));
}

#[test]
fn about_fifty_rounds_a_decade_are_recorded_with_the_first_and_the_last() {
    let rounds: Vec<u64> = one(&format!("{SMALL}, rounds: 12345")).rows.iter().map(|row| row.round).collect();
    assert_eq!((rounds[0], rounds[rounds.len() - 1]), (0, 12345));
    assert_eq!(rounds.iter().filter(|round| (1000..10_000).contains(*round)).count(), 50);
    assert!(rounds.is_sorted_by(|a, b| a < b));
}

#[test]
fn a_time_limit_ends_an_endless_run() {
    assert_eq!(one(&format!("{SMALL}, rounds: 1e15, stop: (seconds: 0.01)")).status, Status::TimedOut);
}

#[test]
fn rules_follow_their_recurrences_on_a_constant_gradient() {
    let game = "game: Affine(dims: [1], matrix: Rows([[0]]), offset: 1), rounds: 4";
    let learners = "Gda(step: 1, decay: 1), Ogda(step: 1, decay: 1, update_step: 2, update_decay: 0), Eg(step: 9, update_step: 1, update_decay: 2), AdaptiveOgda(scale: 3)";
    let positions: Vec<f64> =
        run(&format!("{game}, learners: [{learners}]")).iter().map(|run| run.position[0]).collect();
    assert_near(&positions, &[-25.0 / 12.0, -6.25, -1.25, -12.0], 1e-14);
}

struct Descent(Vec<f64>);

impl Learner for Descent {
    fn action(&self) -> &[f64] {
        &self.0
    }

    fn observe(&mut self, gradient: &[f64], set: &OwnSet<'_>) {
        self.0.iter_mut().zip(gradient).for_each(|(x, g)| *x -= 0.1 * g);
        set.resolve(&mut self.0, 0.1);
    }
}

#[test]
fn a_custom_learner_runs_like_a_built_in_one() {
    let scenario = scenario(&format!("{SMALL}, learners: [Custom(\"mine\"), Gda(step: 0.1)], rounds: 50"));
    assert!(scenario.run().unwrap_err().to_string().contains("with_learner"));
    let runs = scenario.with_learner("mine", |start| Descent(start.to_vec())).run().unwrap();
    assert_eq!((&runs[0].learner[..], &runs[0].position), ("mine", &runs[1].position));
    assert!(Scenario::builtin("no-such-name").is_err());
}

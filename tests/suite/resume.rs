//! Checkpoints.

use crate::common::*;

const ROUGH: &str = "game: RandomPolymatrix(players: 6, actions: 3), start: Random, learners: [Ogda(), Mixed([Aog(), Random(), Adversary()])],
    feedback: (noise: Gaussian(sigma: 0.1), delay: Geometric(mean: 5), loss: 0.1, activity: 0.9, bandit: OnePoint(radius: 0.1)),
    monitor: (regret: true, average: true, trajectory: true)";

#[test]
fn a_finished_run_extends_to_the_bits_of_a_longer_one() {
    let coordinated = "Halpern(), SymplecticProximal(), Restart(learner: LineSearch(Sfbs())), Restart(learner: Speg()), Acvi(), Acvi(optimizer: Eg()), InteriorPoint()";
    let cases = [
        format!("{SMALL}, learners: [{INDEPENDENT}, {coordinated}], monitor: (every: 10, trajectory: true)"),
        "game: Saddle(a: Random(rows: 2, cols: 2), b: 1), learners: [Seg(), ProximalPoint(), Gda(step: 5)], lipschitz: 9, stop: (gap: 1e-3)".into(),
        "game: RandomPolymatrix(players: 2500, actions: 3), lipschitz: 8, learners: [Ogda(), Feg()]".into(),
        format!("{ROUGH}, repeats: 2"),
    ];
    for fields in cases {
        let sandbox = Sandbox::with(&fields);
        sandbox.ok("run s.ron --no-plots --rounds 107 --out whole");
        for rounds in [0, 3, 30, 77, 107, 107] {
            sandbox.ok(&format!("run s.ron --no-plots --rounds {rounds} --out parts --resume"));
        }
        sandbox.assert_same_tables("whole", "parts");
    }
}

#[cfg(unix)]
#[test]
fn killed_and_interrupted_runs_resume_to_the_same_bits() {
    let sandbox = Sandbox::with(&format!("{ROUGH}, rounds: 60000"));
    sandbox.ok("run s.ron --no-plots --out whole");
    let checkpoint = || std::fs::read(sandbox.path("r/checkpoint.bin")).ok();
    for (signal, status) in [("KILL", None), ("INT", Some(130)), ("KILL", None), ("TERM", Some(143))] {
        let before = checkpoint();
        assert_eq!(
            sandbox.signal("run s.ron --no-plots --out r --resume --checkpoint-every 0.01", signal, || checkpoint()
                != before),
            status
        );
        assert!(status.is_none() || sandbox.read("r/summary.json").contains("\"interrupted\""));
    }
    sandbox.ok("run s.ron --no-plots --out r --resume");
    sandbox.assert_same_tables("whole", "r");
    assert_eq!(sandbox.read("whole/regret.csv"), sandbox.read("r/regret.csv"));
}

#[test]
fn a_changed_scenario_or_damaged_checkpoint_is_refused_and_nothing_is_lost() {
    let sandbox = Sandbox::with("game: ZeroSum(payoff: File(\"a.csv\")), rounds: 50");
    sandbox.write("a.csv", "1,0\n0,2");
    sandbox.ok("run s.ron --no-plots --out r");
    let metrics = sandbox.read("r/metrics.csv");
    sandbox.refused("run s.ron --out r --resume --seed 1", "`seed` has changed");
    sandbox.refused("run s.ron --out r --resume --rounds 9", "at least the 50 rounds");
    for name in ["r/checkpoint.bin", "r/checkpoint.log"] {
        let whole = std::fs::read(sandbox.path(name)).unwrap();
        let mut flipped = whole.clone();
        flipped[whole.len() / 2] ^= 1;
        for damaged in [&flipped[..], &whole[..whole.len() - 1], &[]] {
            sandbox.write(name, damaged);
            sandbox.refused("run s.ron --out r --resume", &format!("{name}: the checkpoint is damaged"));
        }
        sandbox.write(name, whole);
    }
    sandbox.write("a.csv", "1,0\n0,3");
    sandbox.refused("run s.ron --out r --resume", "a file that the scenario refers to has changed");
    assert_eq!(sandbox.read("r/metrics.csv"), metrics);
}

/// The stored folders were written by the first release. They must never be written again: a change that
/// fails this test needs a new checkpoint version and a migration.
#[test]
fn stored_checkpoints_of_version_1_resume() {
    for name in ["learners", "feedback"] {
        let sandbox = Sandbox::new();
        std::fs::create_dir(sandbox.path("r")).unwrap();
        for entry in std::fs::read_dir(format!("{}/tests/stored/v1-{name}", env!("CARGO_MANIFEST_DIR")))
            .unwrap()
            .map(Result::unwrap)
        {
            std::fs::copy(entry.path(), sandbox.path("r").join(entry.file_name())).unwrap();
        }
        sandbox.ok("plot r");
        let [resumed, whole] = ["--out r --resume", "--out whole"]
            .map(|flags| sandbox.json(&format!("run r/scenario.ron --no-plots --rounds 12 {flags}")));
        let gaps = |summary: &serde_json::Value| {
            summary["runs"].as_array().unwrap().iter().map(|run| run["gap"].as_f64().unwrap()).collect::<Vec<_>>()
        };
        assert_near(&gaps(&resumed), &gaps(&whole), 1e-9);
    }
}

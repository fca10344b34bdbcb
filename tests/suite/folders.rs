//! No command loses what is in a folder.

use crate::common::*;
use std::process::Stdio;

const SWEEP: &str = "learners: [Ogda(step: List([0.01, 0.02, 0.03, 0.04]))]";

fn sweep(rounds: f64) -> Sandbox {
    let sandbox = Sandbox::with(&format!("{SMALL}, {SWEEP}, rounds: {rounds}"));
    sandbox.write("one.ron", format!("({SMALL}, rounds: 5)"));
    sandbox
}

#[test]
fn a_run_and_a_sweep_keep_out_of_each_others_folders() {
    let sandbox = sweep(5.0);
    sandbox.ok("sweep s.ron --out study --shard 0/2");
    sandbox.stored("v1-sweep", "old");
    for (folder, flags) in [("study", ""), ("study", "--resume"), ("old", "--resume")] {
        let journal = sandbox.read(&format!("{folder}/cells-0-of-2.log"));
        sandbox.refused(&format!("run one.ron --out {folder} {flags}"), "holds a sweep, not a run");
        assert_eq!(sandbox.read(&format!("{folder}/cells-0-of-2.log")), journal);
    }
    sandbox.ok("run one.ron --out r --no-plots");
    for flags in ["--resume", "--shard 0/2"] {
        sandbox.refused(&format!("sweep s.ron --out r {flags}"), "holds a run, not a sweep");
    }
}

#[test]
fn a_file_is_removed_or_replaced_only_as_nashlab_wrote_it() {
    let sandbox = sweep(5.0);
    sandbox.ok("run one.ron --out new");
    sandbox.stored("v1-learners", "old");
    // Version 1 went on listing the plots that it had removed.
    sandbox.write("old/.nashlab", sandbox.read("old/.nashlab") + "report.html\ngap.png\ngap.svg\n");
    for folder in ["new", "old"] {
        let run = |flags: &str| format!("run {folder}/scenario.ron --out {folder} --rounds 9 {flags}");
        if folder == "new" {
            sandbox.ok(&run("--resume --no-plots"));
        }
        let mine = ["report.html", "gap.png"].map(|name| format!("{folder}/{name}"));
        mine.iter().for_each(|name| sandbox.write(name, "mine"));
        for flags in ["--resume", "--force"] {
            sandbox.refused(&run(flags), "not replaced");
            sandbox.ok(&run(&format!("{flags} --no-plots")));
        }
        sandbox.refused(&format!("plot {folder}"), "not replaced");
        assert!(mine.iter().all(|name| sandbox.read(name) == "mine"));
        let edited = sandbox.read(&format!("{folder}/metrics.csv")) + "my own row\n";
        sandbox.write(&format!("{folder}/metrics.csv"), &edited);
        sandbox.refused(&run("--force --no-plots"), "metrics.csv: nashlab did not write this file as it is now");
        assert_eq!(sandbox.read(&format!("{folder}/metrics.csv")), edited);
    }
}

#[test]
fn force_keeps_a_copy_of_a_journal_and_does_not_count_it() {
    let sandbox = sweep(5.0);
    sandbox.ok("sweep s.ron --out r --no-plots");
    let backup = sandbox.read("r/cells.log");
    sandbox.write("r/cells-backup.log", &backup);
    for rounds in [5, 6] {
        sandbox.write("s.ron", format!("({SMALL}, {SWEEP}, rounds: {rounds})"));
        assert!(sandbox.expect(0, "sweep s.ron --out r --force --no-plots").1.contains("running 4 of 4"));
        sandbox.ok("merge r --no-plots");
        assert!(
            sandbox.read("r/cells-backup.log") == backup
                && sandbox.table("r/sweep.csv")[0]["rounds"] == rounds.to_string()
        );
    }
}

#[test]
fn a_running_shard_holds_its_folder() {
    let sandbox = sweep(1e15);
    let mut shard =
        sandbox.command("sweep s.ron --out r --shard 0/2 --threads 1").stderr(Stdio::null()).spawn().unwrap();
    while !sandbox.path("r/sweep.ron").exists() {
        assert!(shard.try_wait().unwrap().is_none());
        std::thread::sleep(std::time::Duration::from_millis(1));
    }
    sandbox.write("short.ron", format!("({SMALL}, {SWEEP}, rounds: 1)"));
    let others =
        ["sweep short.ron --out r --force", "run one.ron --out r --force", "sweep short.ron --out r --shard 0/2"];
    let said = others.map(|arguments| sandbox.command(arguments).output().unwrap().stderr);
    shard.kill().and_then(|()| shard.wait()).unwrap();
    assert!(said.iter().all(|said| String::from_utf8_lossy(said).contains("another nashlab is writing here")));
    assert!(sandbox.path("r/cells-0-of-2.log").exists());
}

#[test]
fn a_project_resumes_after_it_is_moved() {
    let sandbox = Sandbox::new();
    std::fs::create_dir_all(sandbox.path("before/data")).unwrap();
    sandbox.write("before/data/a.csv", "1,0\n0,2");
    let game = "game: ZeroSum(payoff: File(\"data/a.csv\")), rounds: 5";
    sandbox.write("before/s.ron", format!("({game})"));
    sandbox.write("before/w.ron", format!("({game}, {SWEEP})"));
    for arguments in [
        "run before/s.ron --out before/r",
        "run before/s.ron --out before/q",
        "sweep before/w.ron --out before/w --shard 0/2",
    ] {
        sandbox.ok(&format!("{arguments} --no-plots"));
    }
    std::fs::rename(sandbox.path("before"), sandbox.path("after")).unwrap();
    for arguments in
        ["after/s.ron --out after/r --resume", "after/q/scenario.ron --out after/q --resume", "after/s.ron --out whole"]
    {
        sandbox.ok(&format!("run {arguments} --rounds 20 --no-plots"));
    }
    sandbox.assert_same_tables("whole", "after/r");
    sandbox.assert_same_tables("whole", "after/q");
    assert!(
        sandbox.expect(0, "sweep after/w/sweep.ron --out after/w --resume --no-plots").1.contains("running 2 of 4")
    );
}

#[cfg(unix)]
#[test]
fn ctrl_c_ends_the_plotting_and_keeps_the_results() {
    let sandbox = Sandbox::with(
        "game: RandomPolymatrix(players: 4, actions: 3), learners: [Gda(), Ogda(), Aog(), Eg()], rounds: 3000, monitor: (every: 1, trajectory: true)",
    );
    assert_eq!(sandbox.signal("run s.ron --out r", "INT", || sandbox.path("r/summary.json").exists()), Some(130));
    assert!(!sandbox.path("r/report.html").exists() && sandbox.table("r/metrics.csv").len() == 4 * 3001);
}

#[test]
fn half_a_sweep_of_version_1_resumes_merges_and_plots() {
    let sandbox = Sandbox::new();
    sandbox.stored("v1-sweep", "r");
    sandbox.ok("sweep r/sweep.ron --out r --shard 1/2");
    sandbox.ok("merge r");
    sandbox.ok("plot r");
    sandbox.ok("sweep r/sweep.ron --out whole --no-plots");
    let gaps = |folder: &str| {
        sandbox
            .table(&format!("{folder}/sweep.csv"))
            .iter()
            .map(|row| row["gap"].parse().unwrap())
            .collect::<Vec<f64>>()
    };
    assert_eq!(gaps("r").len(), 24);
    assert_near(&gaps("r"), &gaps("whole"), 1e-13);
    assert!(!sandbox.path("r/sweep-edited-1.ron").exists());
}

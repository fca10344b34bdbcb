//! The manual against the product.

use crate::common::*;

/// Writes each `ron` block to the file that its first line names, and runs each `nashlab` line in order.
#[test]
fn the_tutorial_runs_as_written() {
    let (sandbox, mut commands) = (Sandbox::new(), 0);
    for block in include_str!("../../docs/tutorial.md").split("```").skip(1).step_by(2) {
        if let Some((name, _)) = block.strip_prefix("ron\n// ").and_then(|text| text.split_once('\n')) {
            sandbox.write(name, &block[4..]);
        }
        for arguments in
            block.strip_prefix("sh\n").unwrap_or("").lines().filter_map(|line| line.strip_prefix("nashlab "))
        {
            sandbox.ok(arguments);
            commands += 1;
        }
    }
    assert!(commands >= 6 && sandbox.path("steps/sweep.csv").exists());
}

#[test]
fn the_reference_example_runs() {
    let example =
        include_str!("../../docs/scenarios.md").split("```ron\n").nth(1).unwrap().split("```").next().unwrap();
    assert_eq!(nashlab::Scenario::from_ron(example).unwrap().with_rounds(10).run().unwrap().len(), 15);
}

#[test]
fn the_example_of_a_tree_runs() {
    let example = include_str!("../../docs/trees.md").split("```").nth(1).unwrap().strip_prefix("ron").unwrap();
    let runs = nashlab::Scenario::from_ron(example).unwrap().with_rounds(100).run().unwrap();
    assert!(last(&runs[0]).average_gap.unwrap() < 0.05);
}

#[test]
fn every_learner_is_in_the_table() {
    let listed = Sandbox::new().ok("list");
    for name in listed.split("Learners\n").nth(1).unwrap().lines().filter_map(|line| line.split_whitespace().next()) {
        assert!(include_str!("../../docs/learners.md").contains(&format!("| `{name}(")), "{name}");
    }
}

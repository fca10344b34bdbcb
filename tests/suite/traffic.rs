//! Tolls, odd links and the search for routes.

use crate::common::*;

const TRIPS: &str = "<END OF METADATA>\nOrigin 1\n2 : 100;";

fn with_network(network: &str, settings: &str) -> Sandbox {
    let sandbox = Sandbox::with(&format!("game: Traffic(network: \"n.tntp\", trips: \"t.tntp\", {settings})"));
    sandbox.write("n.tntp", network);
    sandbox.write("t.tntp", TRIPS);
    sandbox
}

fn flows(sandbox: &Sandbox) -> Vec<f64> {
    sandbox.ok("solve s.ron --out r --no-plots");
    sandbox.table("r/flows.csv").iter().map(|link| link["flow"].parse().unwrap()).collect()
}

#[test]
fn tolls_and_lengths_count_by_the_header_or_the_scenario() {
    // Two parallel roads take 10 + flow/10. One has a toll of 200, and the other is 50 long.
    let links = "<END OF METADATA>\n1 2 100 0 10 1 1 0 200 1 ;\n1 2 100 50 10 1 1 0 0 1 ;";
    let header = format!("<TOLL FACTOR> 0.03\n<DISTANCE FACTOR> 0.04\n{links}");
    for (network, settings, tolled) in [
        (&header[..], "", 30.0),
        (&header, "distance_weight: 0", 20.0),
        (links, "toll_weight: 0.01", 40.0),
        (links, "", 50.0),
    ] {
        let sandbox = with_network(network, settings);
        assert_near(&flows(&sandbox), &[tolled, 100.0 - tolled], 1e-9);
        assert_eq!(sandbox.expect(0, "check s.ron").1.contains("toll_weight: 0.02"), tolled == 50.0);
    }
    let beckmann = with_network(&header, "").json("solve s.ron")["runs"][0]["beckmann"].as_f64().unwrap();
    assert_near(&[beckmann], &[1000.0 + (900.0 + 4900.0) / 20.0 + 6.0 * 30.0 + 2.0 * 70.0], 1e-9);
}

#[test]
fn links_may_be_free_or_closed_and_nodes_have_any_number() {
    let cases = [
        ("1 2 0 1 0 0.15 4 ;", 0.0),
        ("1 2 100 1 inf 0.15 4 ;\n1 3 100 1 1 0.15 4 ;\n3 2 100 1 1 0.15 4 ;", 230.0),
        ("1 92146237837 100 1 1 0.15 4 ;\n92146237837 2 100 1 1 0.15 4 ;", 230.0),
    ];
    for (network, total) in cases {
        let summary = with_network(network, "").json("solve s.ron");
        assert_eq!(summary["runs"][0]["status"], "converged");
        assert_near(&[summary["runs"][0]["payoffs"][0].as_f64().unwrap()], &[-total], 1e-9);
    }
    with_network(TRIPS, "").refused("solve s.ron", "swapped");
    with_network("1 2 0 1 5 0.15 4 ;", "").refused("solve s.ron", "give it the time inf");
}

#[test]
fn a_time_in_proportion_to_the_flow_is_a_slope() {
    let braess = |fast: &str| {
        let links = format!(
            "(from: 1, to: 2, {fast}), (from: 2, to: 4, time: 45), (from: 1, to: 3, time: 45), (from: 3, to: 4, {fast}), (from: 2, to: 3, time: 0)"
        );
        scenario(&format!("game: Roads(links: [{links}], trips: [(from: 1, to: 4, demand: 4000)])"))
            .solve(1e-12)
            .unwrap()
    };
    assert!(braess("time: 0, b: 0.01").warnings[0].contains("write `slope: 0.01`"));
    assert_near(&braess("slope: 0.01").payoffs.unwrap(), &[-80.0 * 4000.0], 1e-6);
}

#[test]
fn the_search_for_routes_ends_at_the_tolerance() {
    let side = 7;
    let road = |from: usize, to: usize| {
        format!("(from: {from}, to: {to}, time: {}, b: 1, power: 4, capacity: 3)", 1 + (from * 7 + to) % 3)
    };
    let links: Vec<String> = (0..side * side)
        .flat_map(|i| [(i, i + 1), (i, i + side)])
        .filter(|(_, to)| *to < side * side)
        .map(|(from, to)| road(from, to))
        .collect();
    let sandbox = Sandbox::with(&format!(
        "game: Roads(links: [{}], trips: [(from: 0, to: 48, demand: 30), (from: 2, to: 45, demand: 9)])",
        links.join(", ")
    ));
    let [rough, fine] = [1e-2, 1e-9].map(|tolerance| {
        let summary = sandbox.json(&format!("solve s.ron --tol {tolerance} --out r --force --no-plots"));
        sandbox.ok("run r/scenario.ron --out again --force --no-plots");
        sandbox.assert_same_tables("r", "again");
        summary["runs"][0]["relative_gap"].as_f64().filter(|&gap| gap <= tolerance).unwrap()
    });
    assert!(rough > 1e3 * fine, "{rough} {fine}");
}

"""Times nashlab beside its peers and prints the ratios. Every time is the best of several runs.

usage: python benches/compare.py [peers] [feedback] [repeats] [decentralised] [rules] [trees] [solve] [learners]
                                 [scaling] [bandwidth] [worst_case] [python]
All of them run by default.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import linprog

import tree_peers
from estimation_peer import with_pepit
from peers import PEERS, Array, late_ring_loop, matrix_loop, read_through, with_plain_numpy

ROOT = Path(__file__).resolve().parent.parent
BINARY = ROOT / "target/release/nashlab"
TRIES = 5
MATRIX = "ZeroSum(payoff: Random(rows: 1000, cols: 1000))"
RING = "RandomPolymatrix(players: 100000, actions: 3)"
LEARNERS = (
    "Gda Aog Forb Arg FastOgda Gabp Lookahead FrankWolfe Mwu Omwu RegretMatching AdaptiveOgda AdaptiveAog "
    "Eg CegPlus Eag ProjectedEag Feg Sfbs Speg"
)


def seconds(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def command(*arguments: object) -> Any:
    return json.loads(
        subprocess.run([BINARY, *map(str, arguments), "--json"], check=True, stdout=subprocess.PIPE).stdout
    )


def run(folder: Path, fields: str, *flags: str) -> list[float]:
    """The microseconds a round of each run, monitoring included."""
    (folder / "s.ron").write_text(f"({fields})")
    summary = command("run", folder / "s.ron", "--out", folder / "out", "--force", "--no-plots", *flags)
    return [1e6 * one["seconds"] / one["rounds"] for one in summary["runs"]]


def best(*variants: Callable[[], list[float]]) -> list[float]:
    """Takes the variants in turn, so that a busy moment does not fall on one alone."""
    return list(np.min([[value for variant in variants for value in variant()] for _ in range(TRIES)], axis=0))


def game_text(folder: Path, a: Array) -> str:
    if a.ndim == 2:
        np.save(folder / "a.npy", a)
        return 'ZeroSum(payoff: File("a.npy"))'
    edges = (f"(from: {i}, to: {(i + 1) % len(a)}, payoff: Rows({m.tolist()}))" for i, m in enumerate(a))
    return f"Polymatrix(actions: {[3] * len(a)}, edges: [{','.join(edges)}])"


def peers(folder: Path) -> None:
    print("| game | nashlab | " + " | ".join(PEERS) + " | largest difference |\n" + "|---" * 6 + "|")
    games = [("3 x 3", (3, 3), 500_000), ("100 x 100", (100, 100), 50_000), ("1000 x 1000", (1000, 1000), 10_000)]
    for name, shape, rounds in [*games, ("ring of 100,000", (100_000, 3, 3), 1000)]:
        a = np.random.default_rng(0).standard_normal(shape)
        step = 0.05 if a.ndim == 3 else float(1 / (8**0.5 * np.linalg.norm(a, 2)))
        fields = f"game: {game_text(folder, a)}, learners: [Ogda(step: {step})], rounds: {rounds}"
        runners = [make(a, step) for make in [*PEERS.values(), *([with_plain_numpy] if a.ndim == 3 else [])]]
        # A peer's round costs the same throughout, so a tenth of the rounds is enough to time it.
        few = rounds // 10
        run(folder, fields, "--rounds", str(few))
        ours = np.loadtxt(folder / "out/positions.csv", delimiter=",", skiprows=1)[:, 4]
        difference = max(np.abs(runner(few) - ours).max() for runner in runners)
        if not difference < 1e-9:
            sys.exit(f"{name}: the final points differ by {difference}")

        def timed(runner: Callable[[int], Array], few: int = few) -> list[float]:
            micros = 1e6 * seconds(partial(runner, few)) / few
            time.sleep(0.3)  # Lets the peer's idle threads stop spinning.
            return [micros]

        own, *others = best(partial(run, folder, fields), *(partial(timed, runner) for runner in runners))
        cells = [f"{other:.5g} ({other / own:.2f}x)" for other in others]
        print(f"| {name} | {own:.4g} | {' | '.join(cells[: len(PEERS)])} | {difference:.0e} |", flush=True)
        for plain in cells[len(PEERS) :]:
            print(f"plain NumPy on the ring: {plain}")


def feedback(folder: Path) -> None:
    a, noise = np.random.default_rng(0).standard_normal((100_000, 3, 3)), "noise: Gaussian(sigma: 0.1)"
    ring = f"game: {game_text(folder, a)}, learners: [Ogda(step: 0.05)], rounds: 1000"
    run(folder, ring + ", feedback: (delay: Fixed(3))", "--rounds", "30")
    ours = np.loadtxt(folder / "out/positions.csv", delimiter=",", skiprows=1)[:, 4]
    if not np.abs(late_ring_loop(a, 0.05, 30, 0.0, 3) - ours).max() < 1e-9:
        sys.exit("with a delay and no noise, the final points differ")
    own, numba = best(
        partial(run, folder, f"{ring}, feedback: ({noise}, delay: Fixed(3))"),
        lambda: [1e6 * seconds(partial(late_ring_loop, a, 0.05, 100, 0.1, 3)) / 100],
    )
    print(f"ring, noise and Fixed(3): {own:.4g}, Numba {numba:.4g} ({numba / own:.2f}x)")
    variants = {
        "plain": "",
        "Mixed": "learners: [Mixed([Ogda(), Aog()])]",
        "regret": "monitor: (regret: true)",
        "noise, random delay and loss": f"feedback: ({noise}, delay: Uniform(min: 0, max: 5), loss: 0.1)",
    }
    times = best(*(partial(run, folder, f"game: {RING}, rounds: 1000, {more}") for more in variants.values()))
    print("ring:", ", ".join(f"{name} {t:.4g} ({t / times[0]:.2f}x)" for name, t in zip(variants, times, strict=True)))


def repeats(folder: Path) -> None:
    for size, count, rounds in [(10, 1000, 5000), (500, 32, 2000)]:
        a = np.random.default_rng(0).standard_normal((size, size))
        step = float(1 / (8**0.5 * np.linalg.norm(a, 2)))
        fields = f"game: {game_text(folder, a)}, learners: [Ogda(step: {step})], rounds: {rounds}, repeats: {count}"
        (folder / "s.ron").write_text(f"({fields}, feedback: (noise: Gaussian(sigma: 0.1)))")
        arguments = [str(BINARY), "run", "s.ron", "--out", "out", "--force", "--no-plots"]
        ours = partial(subprocess.run, arguments, cwd=folder, check=True, stdout=subprocess.DEVNULL)
        # The loop is compiled first, and one long run costs what the repeats do.
        theirs = partial(matrix_loop, a, step, count * rounds // 4, 0.1)
        matrix_loop(a, step, 1, 0.1)
        own, numba = np.min([[seconds(ours), 4 * seconds(theirs)] for _ in range(TRIES)], axis=0)
        print(f"{size} x {size}, {count} repeats of {rounds}: {own:.2f} s, Numba {numba:.2f} s ({numba / own:.2f}x)")


def decentralised(folder: Path) -> None:
    firms = "Cournot(markets: [Linear(intercept: 100, slope: 0.001)], firms: [(count: 100000, cost: 10, spread: 20)])"
    cases = [
        ("100,000 firms", firms, "network: (graph: Random(degree: 6), estimate: Totals)", 1000),
        ("1000 x 1000", MATRIX, "order: Alternating", 2000),
        ("100 x 100", MATRIX.replace("1000", "100"), "order: Alternating", 50_000),
        ("random graph", RING.replace(")", ", graph: Random(degree: 4))"), "order: Alternating", 100),
        ("grid", RING.replace(")", ", graph: Grid)"), "order: Alternating", 100),
        ("ring", RING, "order: Alternating", 100),
    ]
    for title, game, more, rounds in cases:
        # Only the last round is measured, since best responses would hide the difference.
        fields = f"game: {game}, rounds: {rounds}, monitor: (every: {rounds + 1})"
        plain, other = best(*(partial(run, folder, f"{fields}, {extra}") for extra in ("", more)))
        print(f"{title}, {more}: {other:.4g} against {plain:.4g} ({other / plain:.2f}x)", flush=True)


def rules(folder: Path) -> None:
    repeat = "g = play(J(z - s*g, s)); z = J(z - s*g, s)"
    written = f'Rule(constants: {{"s": "0.3 / L"}}, before: "z = z0; g = play(z0)", repeat: "{repeat}")'
    for title, game, rounds in [
        ("3 x 3", MATRIX.replace("1000", "3"), 500_000),
        ("1000 x 1000", MATRIX, 2000),
        ("ring", RING, 500),
    ]:
        fields = f"game: {game}, rounds: {rounds}, learners: "
        own, text = best(*(partial(run, folder, f"{fields}[{rule}]") for rule in ('Ogda(step: "0.3 / L")', written)))
        print(f"{title}: Ogda as text {text:.4g} against {own:.4g} ({text / own:.2f}x)", flush=True)


def trees(folder: Path) -> None:
    for game, name, rounds in [("Leduc()", "leduc_poker", 3000), ("LiarsDice(sides: 6)", "liars_dice", 200)]:
        theirs = tree_peers.pyspiel.load_game(name)
        form, few = tree_peers.sequence_form(theirs), rounds // 100
        numpy, open_spiel = tree_peers.with_numpy(*form), tree_peers.with_open_spiel(theirs)
        # No peer measures anything, so only the last round is measured here.
        fields = f"game: {game}, lipschitz: 1, rounds: {rounds}, monitor: (every: {rounds + 1})"
        cfr = f"{fields}, order: Alternating, learners: [RegretMatching()]"
        run(folder, cfr, "--rounds", "3")
        ours = json.loads((folder / "out/summary.json").read_text())["runs"][0]["payoffs"][0]
        if abs(ours - numpy(3)) > 1e-9:
            sys.exit(f"{game}: after three rounds the payoffs are {ours} and {numpy(3)}")

        def timed(runner: Callable[[int], object], count: int) -> list[float]:
            return [1e6 * seconds(partial(runner, count)) / count]

        peers = partial(timed, numpy, 20 * few), partial(timed, open_spiel, few)
        own, *others = best(partial(run, folder, cfr), partial(run, folder, fields), *peers)
        cells = (
            f"{who} {t:.5g} ({t / own:.1f}x)" for who, t in zip(["Ogda", "NumPy", "OpenSpiel"], others, strict=True)
        )
        print(f"{game}: CFR+ {own:.4g},", ", ".join(cells), flush=True)
        (folder / "s.ron").write_text(f"(game: {game})")
        solving = partial(command, "solve", folder / "s.ron", "--tol", 1e-8)
        own, result = min(seconds(solving) for _ in range(TRIES)), solving()["runs"][0]
        programs = [tree_peers.with_highs(*form, method) for method in ("highs-ds", "highs-ipm")]
        if result["status"] != "converged" or abs(result["payoffs"][0] - programs[1]()) > 1e-7:
            sys.exit(f"{game}: solve and HiGHS disagree")
        highs = min(seconds(program) for program in programs)
        print(f"{game}: solve {own:.3f} s, HiGHS {highs:.3f} s ({highs / own:.1f}x)", flush=True)


def solve(folder: Path) -> None:
    a = np.random.default_rng(0).standard_normal((1000, 1000))
    np.save(folder / "a.npy", a)
    ones = np.ones((1000, 1))
    program = {"A_ub": np.hstack([-a.T, ones]), "b_ub": np.zeros(1000), "A_eq": np.append(ones, 0)[None], "b_eq": [1]}
    began = time.perf_counter()
    found = linprog(np.append(0 * ones, -1), **program, bounds=[(0, None)] * 1000 + [(None, None)], method="highs-ipm")
    highs = time.perf_counter() - began
    print(f"HiGHS interior point: {highs:.2f} s")
    for tolerance in (1e-6, 1e-8):
        solving = partial(command, "solve", folder / "a.npy", "--tol", tolerance)
        own, result = min(seconds(solving) for _ in range(TRIES)), solving()["runs"][0]
        if result["status"] != "converged" or abs(result["payoffs"][0] + found.fun) > tolerance:
            sys.exit(f"solve and HiGHS disagree: {result['payoffs'][0]} and {-found.fun}")
        print(f"solve to {tolerance}: {own:.2f} s ({highs / own:.1f}x), {result['gradients']} gradients")


def learners(folder: Path) -> None:
    names = LEARNERS.split()
    for title, game, rounds in [("1000 x 1000", MATRIX, 2000), ("ring", RING, 400)]:
        listed = ", ".join(f"{name}()" for name in ["Ogda", *names])
        ogda, *others = best(partial(run, folder, f"game: {game}, learners: [{listed}], rounds: {rounds}"))
        print(f"{title}, against Ogda:", ", ".join(f"{n} {t / ogda:.2f}" for n, t in zip(names, others, strict=True)))


def scaling(folder: Path) -> None:
    for title, fields in [("1000 x 1000", f"game: {MATRIX}, rounds: 10000"), ("ring", f"game: {RING}, rounds: 1000")]:
        variants = [
            (fields,),
            (fields + ", monitor: (every: 1)",),
            (fields, "--threads", "1"),
            (fields, "--threads", "64"),
        ]
        plain, *others = best(*(partial(run, folder, *variant) for variant in variants))
        every, one, many = (other / plain for other in others)
        print(f"{title}: every round measured {every:.2f}x, one thread {one:.2f}x, 64 threads {many:.2f}x the time")
        busy = [subprocess.Popen([sys.executable, "-c", "while True: pass"]) for _ in range(os.cpu_count() or 1)]
        try:
            one, many = best(*(partial(run, folder, *variant) for variant in variants[2:]))
        finally:
            for process in busy:
                process.kill()
        print(f"{title}, every core busy: 64 threads take {many / one:.2f}x the time of one")

    million = f"game: {RING.replace('100000', '1000000')}, rounds: 1000"
    small, large = best(partial(run, folder, f"game: {RING}, rounds: 1000"), partial(run, folder, million))
    process = subprocess.Popen(
        [BINARY, "run", "s.ron", "--out", "out", "--force", "--no-plots"], cwd=folder, stdout=subprocess.DEVNULL
    )
    memory = os.wait4(process.pid, 0)[2].ru_maxrss / 1024
    idle = seconds(partial(command, "run", folder / "s.ron", "--out", folder / "idle", "--no-plots", "--rounds", 0))
    print(
        f"a million players: {large / small:.1f}x the round of 100,000, {memory:.0f} MiB, {idle:.1f} s with no rounds"
    )

    tiny = partial(command, "run", "rock-paper-scissors", "--out", folder / "tiny", "--force", "--no-plots")
    print(f"rock-paper-scissors, whole process: {1e3 * min(seconds(tiny) for _ in range(20)):.1f} ms")
    decay = "game: Saddle(a: Identity(100), p: Identity(100), q: Identity(100)), rounds: 100000, players: [(start: 1)]"
    normal, vanishing = best(partial(run, folder, decay + ", learners: [Ogda(step: 1e-4), Ogda(step: 0.01)]"))
    print(f"a run that decays to zero: {vanishing / normal:.2f}x the time of one that does not")


def bandwidth(_: Path) -> None:
    threads = os.cpu_count() or 1
    read_through(np.ones(1), 1)
    for megabytes in (8, 24, 400):
        parts, passes = [np.ones(megabytes * 125_000 // threads) for _ in range(threads)], 16_000 // megabytes

        def read(parts: list[Array] = parts, passes: int = passes) -> None:
            with ThreadPoolExecutor(threads) as pool:
                list(pool.map(read_through, parts, [passes] * threads))

        print(f"reading {megabytes} MB on {threads} threads: {16 / min(seconds(read) for _ in range(TRIES)):.0f} GB/s")


def worst_case(_: Path) -> None:
    step, rounds = 8**-0.5, 40
    ours = partial(command, "worst-case", f"Ogda(step: {step})", "--rounds", rounds)
    theirs = partial(with_pepit, step, rounds)
    if abs(ours()["upper"] - theirs()) > 1e-4:
        sys.exit("the two bounds differ")
    own, pepit = np.min([[seconds(ours), seconds(theirs)] for _ in range(3)], axis=0)
    print(f"{rounds} rounds of Ogda: {own:.2f} s, PEPit with Clarabel {pepit:.1f} s ({pepit / own:.1f}x)")


def python(folder: Path) -> None:
    import nashlab as nl

    a = np.random.default_rng(0).standard_normal((1000, 1000))
    (folder / "s.ron").write_text(f"(game: {game_text(folder, a)}, rounds: 10000)")
    theirs = partial(command, "run", folder / "s.ron", "--out", folder / "out", "--force", "--no-plots")
    own, whole = np.min([[seconds(partial(nl.run, a)), seconds(theirs)] for _ in range(TRIES)], axis=0)
    print(f"1000 x 1000: {own:.2f} s from Python, {whole:.2f} s with the command ({own / whole:.2f}x the time)")
    small = [seconds(lambda: nl.solve(nl.ZeroSum(a[:3, :3])).strategies) for _ in range(500)]
    print(f"solve on 3 x 3: a median of {1e3 * np.median(small):.2f} ms")

    def still(x: Array, own: nl.Own) -> Any:
        while True:
            yield own.resolve(x, 0.1)

    def micros(game: Any, learner: Any) -> list[float]:
        return [1e6 * nl.run(game, learners=[learner], start="Random", rounds=200_000).runs[0].seconds / 200_000]

    built_in, step = nl.Affine([3], nl.Identity(3)), nl.Gda(1e-6)
    cases = [(built_in, step), (nl.Game(lambda z: z, [3]), step), (built_in, still)]
    plain, game, rule = best(*(partial(micros, *case) for case in cases))
    print(f"a round takes {plain:.2f} us; a game in Python adds {game - plain:.2f}, and a rule {rule - plain:.2f}")


def main() -> None:
    every = peers, feedback, repeats, decentralised, rules, trees, solve, learners, scaling, bandwidth
    parts = {part.__name__: part for part in (*every, worst_case, python)}
    if not set(sys.argv[1:]) <= set(parts):
        sys.exit(__doc__)
    subprocess.run(["cargo", "build", "--release", "--quiet"], cwd=ROOT, check=True)
    with tempfile.TemporaryDirectory() as folder:
        for name in sys.argv[1:] or parts:
            parts[name](Path(folder))


if __name__ == "__main__":
    main()

"""Check a pwmini that was built with MPI, on this machine's loopback.

Usage: python3 scripts/check_mpi.py target/release/pwmini [INPUT ...]

Every command must give, on two and on three ranks, the numbers of one process: to the bit, or to rounding where they share
bands. A fault on any rank must end all with one message, and a stopped run must go on with another number of ranks. With INPUT
files, only `run` is tried, on each of those. It needs Linux and Open MPI.
"""

import json
import os
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

from common import LOOPBACK, command_line, results_in

# What depends on the clock or on the number of ranks.
UNSTEADY = {"timing_s", "seconds", "memory_mb"}
PATIENCE = 300  # seconds, after which a run counts as hanging

METAL = """
structure.scale = "7.6 bohr"
structure.cell = [[0, 0.5, 0.5], [0.5, 0, 0.5], [0.5, 0.5, 0]]
structure.atoms = [{ element = "Al", position = [0, 0, 0], moment = 1 }]
model.spin = "collinear"
basis = { ecut = "4 Ha", kgrid = [3, 3, 3] }
electrons = { smearing = "cold", width = "0.03 Ha" }
bands = { kpoints = [[0, 0, 0], [0.1, 0.2, 0.3]], count = 3, character = true }
dos.kgrid = [3, 3, 3]
properties = { stress = true, dos = true, density = true, orbitals = [{ band = 2, k = [0.5, 0, 0] }] }
"""
PAIR = """
structure.scale = "7 bohr"
structure.cell = [[0, 0.5, 0.5], [0.5, 0, 0.5], [0.5, 0.5, 0]]
structure.atoms = [{ element = "He", position = [0, 0, 0] }, { element = "He", position = [0.46, 0.46, 0.46] }]
basis = { ecut = "6 Ha", kgrid = [2, 2, 2] }
converge = { energy_per_atom = "1 Ha", gap = "30 eV" }
"""
COMMANDS = [
    ["run", "metal.toml"],
    ["run", "pair.toml", "--set", "basis.kgrid=[1,1,1]"],  # more ranks than k-points
    ["run", "pair.toml", "--set", "scf.max_cycles=2"],  # exit code 3
    ["run", "metal.toml", "--set", "model.spin=noncollinear", "--set", "model.spin_orbit=true"],
    ["relax", "pair.toml"],
    ["eos", "pair.toml"],
    ["converge", "pair.toml", "--set", "basis.kgrid=[1,1,1]"],
    ["solvers", "pair.toml"],
    ["compare", "metal.toml", "metal.pwmini"],
    ["export", "pair.toml", "--to", "abinit"],
]


def require(holds: bool, what: str, output: str = "") -> None:
    print(f"{'ok  ' if holds else 'FAIL'} {what}", flush=True)
    if not holds:
        sys.exit(output[-3000:])


def run(command: list[str]) -> tuple[int, str]:
    """The exit code, and all that was printed."""
    done = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE, check=False)
    return done.returncode, done.stderr + done.stdout


def on(ranks: int) -> list[str]:
    return ["mpirun", "-np", str(ranks)] if ranks > 1 else []


def content(file: Path) -> object:
    """What must be the same in a file, whatever the ranks."""
    if file.suffix == ".json":
        return json.loads(file.read_text(), object_pairs_hook=lambda pairs: [p for p in pairs if p[0] not in UNSTEADY])
    return None if file.suffix in {".html", ".svg"} else file.read_bytes()


def same_on_any_ranks(binary: str, command: list[str]) -> None:
    found: list[tuple[int, int, dict[str, object]]] = []
    for ranks in (1, 2, 3):
        with tempfile.TemporaryDirectory(dir=".") as out:
            code, output = run([*on(ranks), binary, *command, "--out", out])
            found.append((code, output.count("Files\n"), {file.name: content(file) for file in Path(out).iterdir()}))
            if found[-1] != found[0] or found[0][1] != 1:
                break
    require(found == 3 * found[:1], f"{' '.join(command)} on 1, 2 and 3 ranks", output)


def shared_bands(binary: str) -> None:
    """One k-point on two ranks, and its two spins on three."""
    large = ["structure.repeat=[4,3,2]", "basis.kgrid=[1,1,1]", "electrons.bands=96", "basis.ecut=5 Ha", "scf.tolerance=1e-11 Ha", "model.xc=pbe"]
    Path("cell.toml").write_text(METAL.split("bands =")[0])
    unpolarised = ["model.spin=none", "structure.atoms=[{ element = 'Al', position = [0, 0, 0] }]"]
    for ranks, spin in [(2, unpolarised), (3, ["model.magnetization=2"])]:
        energies = []
        for count in (1, ranks):
            code, output = run([*on(count), binary, "run", "cell.toml", *(f"--set={key}" for key in large + spin)])
            energies.append(results_in("cell.pwmini")["energy_ha"]["total"] if code == 0 else float("nan"))
        require("bands shared" in output and abs(energies[0] - energies[1]) < 1e-9, f"{ranks} ranks share the bands", output)


def faults(binary: str) -> None:
    """Rank 0 runs the first command, and two more ranks the second."""
    good = [binary, "run", "pair.toml"]
    absent = [binary, "run", "absent.toml"]
    # A first cycle of hours, in which the ranks have nothing to say to each other.
    long = [*good, "--set", "basis.ecut=100 Ha", "--set", "solver.method=dense", "--set", "basis.kgrid=[24,24,24]"]
    for first, others, message in [
        (absent, absent, "no such file"),
        (good, absent, "on rank 1"),
        (long, ["env", "PWMINI_SIMD=abacus", *long], "on rank 1"),
        ([*good, "--out", "pair.toml/out"], good, "cannot be written"),
        (good, [*good, "--set", "basis.ecut=6.001 Ha"], "not doing the same"),
        (good, [binary, "eos", "pair.toml"], "not doing the same"),
        (good, [*good, "--no-such-flag"], "unexpected argument"),
    ]:
        code, output = run(["mpirun", "-np", "1", *first, ":", "-np", "2", *others])
        require((code, output.count("error:"), output.count(message)) == (2, 1, 1), f"one error: {message}", output)


def stopped(command: list[str], rank: int | None, how: signal.Signals) -> tuple[int, str]:
    """Signals one rank, or mpirun, once the second cycle has ended."""
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as launcher:
        next(line for line in launcher.stdout or [] if line.split()[:1] == ["2"])
        children = Path(f"/proc/{launcher.pid}/task/{launcher.pid}/children")
        os.kill(launcher.pid if rank is None else int(children.read_text().split()[rank]), how)
        output = launcher.communicate(timeout=PATIENCE)[0]
    return launcher.returncode, output


def interruptions(binary: str) -> None:
    def results() -> tuple[float, int]:
        stored = results_in("metal.pwmini")
        return stored["energy_ha"]["total"], stored["scf"]["cycles"]

    # mpirun reads nothing while it stops its ranks, so the cycles must be too slow to fill a pipe meanwhile.
    job = [binary, "run", "metal.toml", "--set", "scf.tolerance=1e-11 Ha", "--set", "basis.kgrid=[16,16,16]"]
    endless = [*on(2), *job, "--set", "scf.mixing=linear", "--set", "scf.beta=0.001", "--set", "scf.max_cycles=100000"]
    code, output = stopped(endless, 1, signal.SIGKILL)
    require(code != 0, "a killed rank ends the other", output)

    run(job)
    energy, cycles = results()
    code, output = stopped(endless, None, signal.SIGTERM)
    require(output.count("go on with --restart") == 1, "a stopped run saves its state", output)
    for ranks, most_cycles in [(3, cycles + 2), (1, cycles // 2), (2, cycles // 2)]:
        code, output = run([*on(ranks), *job, "--restart"])
        resumed = code == 0 and "afresh" not in output and abs(results()[0] - energy) < 1e-9
        require(resumed and results()[1] <= most_cycles, f"it goes on with {ranks} ranks", output)


def main() -> None:
    parser = command_line(__doc__)
    parser.add_argument("binary", type=Path)
    parser.add_argument("inputs", type=Path, nargs="*")
    arguments = parser.parse_args()
    binary, inputs = str(arguments.binary.resolve()), [str(file.resolve()) for file in arguments.inputs]
    os.environ.update(LOOPBACK)
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        for file in inputs:
            same_on_any_ranks(binary, ["run", file])
        if not inputs:
            Path("metal.toml").write_text(METAL)
            Path("pair.toml").write_text(PAIR)
            run([binary, "run", "metal.toml"])
            for command in COMMANDS:
                same_on_any_ranks(binary, command)
            shared_bands(binary)
            faults(binary)
            interruptions(binary)


if __name__ == "__main__":
    main()

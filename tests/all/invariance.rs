//! Changes of description that must change no result.

use nalgebra::{Rotation3, Vector3};
use proptest::array::uniform3;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{Config, RngSeed};
use pwmini::Results;

use crate::common::{converged, energy};

const FCC: [[f64; 3]; 3] = [[0.0, 0.5, 0.5], [0.5, 0.0, 0.5], [0.5, 0.5, 0.0]];
const SITES: [[f64; 3]; 2] = [[0.0; 3], [0.25; 3]];

/// Two atoms at Cartesian `sites`, with `settings` on top of a small, tightly converged calculation.
fn run(elements: [&str; 2], cell: [[f64; 3]; 3], sites: [[f64; 3]; 2], settings: &[(&str, &str)]) -> Results {
    let atoms = [0, 1].map(|i| format!("{{ element = '{}', position = {:?} }}", elements[i], sites[i])).join(", ");
    let text = format!(
        "structure = {{ scale = '10.26 bohr', cell = {cell:?}, coordinates = 'cartesian', atoms = [{atoms}] }}\n\
         basis = {{ ecut = '5 Ha', kgrid = [3, 3, 3], fft_grid = [24, 24, 24] }}\nscf.tolerance = '1e-14 Ha'"
    );
    converged(&text, settings)
}

fn assert_same(a: &Results, b: &Results, tolerance: f64) {
    assert!((energy(a) - energy(b)).abs() < tolerance, "{} and {}", energy(a), energy(b));
    assert!((a.fermi_ha.unwrap() - b.fermi_ha.unwrap()).abs() < 1e-6);
}

#[test]
fn symmetry_on_equals_symmetry_off() {
    let smeared =
        [("electrons.smearing", "methfessel-paxton"), ("electrons.width", "0.05 Ha"), ("electrons.bands", "10")];
    for (elements, settings) in
        [(["Si", "Si"], &[][..]), (["Al", "P"], &[("model.xc", "pbe")]), (["Al", "Al"], &smeared)]
    {
        let (on, off) = (
            run(elements, FCC, SITES, settings),
            run(elements, FCC, SITES, &[settings, &[("basis.symmetry", "false")]].concat()),
        );
        assert!(on.kpoints.len() < off.kpoints.len());
        // A cube of grid points has less symmetry than the crystal, which a gradient term feels.
        assert_same(&on, &off, 1e-9);
    }
}

#[test]
fn a_supercell_equals_the_grid_that_it_folds() {
    let sites = [[0.0; 3], [0.254, 0.25, 0.247]];
    for elements in [["Si", "Si"], ["Al", "P"]] {
        let small = run(elements, FCC, sites, &[("basis.kgrid", "[3, 2, 1]"), ("basis.symmetry", "false")]);
        for symmetry in ["true", "false"] {
            let repeated = [
                ("structure.repeat", "[3, 2, 1]"),
                ("basis.kgrid", "[1, 1, 1]"),
                ("basis.fft_grid", "[72, 48, 24]"),
                ("basis.symmetry", symmetry),
            ];
            assert!((energy(&run(elements, FCC, sites, &repeated)) / 6.0 - energy(&small)).abs() < 1e-10);
        }
    }
}

/// The same few cases on every run.
fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), max_shrink_iters: 8, failure_persistence: None, ..Config::default() }
}

/// With and without a centre of inversion.
fn crystals() -> impl Strategy<Value = [&'static str; 2]> {
    select(vec![["Si", "Si"], ["Al", "P"]])
}

/// On so fine a grid, the sum for exchange and correlation no longer depends on where its points lie.
const FINE: [(&str, &str); 1] = [("basis.fft_grid", "[48, 48, 48]")];

proptest! {
    #![proptest_config(seeded(6))]

    #[test]
    fn a_rotation_or_a_mirror_changes_nothing(elements in crystals(), axis in uniform3(-3.0..3.0), mirror: bool) {
        let turn = Rotation3::new(Vector3::from(axis)).into_inner() * if mirror { -1.0 } else { 1.0 };
        let turn = |v: [f64; 3]| (turn * Vector3::from(v)).into();
        assert_same(&run(elements, FCC, SITES, &[]), &run(elements, FCC.map(turn), SITES.map(turn), &[]), 1e-11);
    }

    #[test]
    fn the_origin_changes_nothing(elements in crystals(), shift in uniform3(-2.0..2.0)) {
        let shifted = SITES.map(|site| [0, 1, 2].map(|i| site[i] + shift[i]));
        assert_same(&run(elements, FCC, SITES, &FINE), &run(elements, FCC, shifted, &FINE), 1e-9);
    }

    #[test]
    fn the_order_and_the_skew_of_the_lattice_vectors_change_nothing(
        elements in crystals(),
        order in Just([0, 1, 2]).prop_shuffle(),
        skew in (-1..=1, -2..=2),
    ) {
        let (a, b, c) = order.map(|i: usize| Vector3::from(FCC[i])).into();
        let cell = [a, b + f64::from(skew.0) * a, c + f64::from(skew.1) * a].map(Into::into);
        assert_same(&run(elements, FCC, SITES, &FINE), &run(elements, cell, SITES, &FINE), 1e-9);
    }

    #[test]
    fn the_order_of_the_atoms_changes_nothing(elements in crystals(), site in uniform3(0.22..0.28)) {
        let swapped = run([elements[1], elements[0]], FCC, [site, [0.0; 3]], &[]);
        assert_same(&run(elements, FCC, [[0.0; 3], site], &[]), &swapped, 1e-11);
    }
}

#[test]
fn the_thread_count_changes_no_bit() {
    for kgrid in ["[1, 1, 1]", "[3, 1, 1]"] {
        let settings = [
            ("basis.kgrid", kgrid),
            ("structure.repeat", "[1, 2, 3]"),
            ("basis.fft_grid", "[16, 32, 48]"),
            ("scf.tolerance", "1e-8 Ha"),
            ("model.xc", "pbe"),
        ];
        let [one, two, five] = [1, 2, 5].map(|threads| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            let results = pool.install(|| run(["Al", "P"], FCC, SITES, &settings));
            (energy(&results), results.kpoints[0].energies_ha.clone())
        });
        assert!(one == two && one == five);
    }
}

#[test]
fn the_route_to_the_ground_state_changes_nothing() {
    let exact = run(["Si", "Si"], FCC, SITES, &[("solver.method", "dense")]);
    assert_same(&exact, &run(["Si", "Si"], FCC, SITES, &[]), 1e-12);
    assert_same(&exact, &run(["Si", "Si"], FCC, SITES, &[("scf.mixing", "linear"), ("scf.beta", "0.5")]), 1e-12);
    assert_same(
        &exact,
        &run(["Si", "Si"], FCC, SITES, &[("solver.preconditioner", "none"), ("solver.subspace", "5")]),
        1e-12,
    );
    // The default tolerance is met in single precision, yet bounds the error of the energy.
    assert!((energy(&run(["Si", "Si"], FCC, SITES, &[("scf.tolerance", "1e-8 Ha")])) - energy(&exact)).abs() < 1e-8);
}

#[test]
fn the_draft_of_the_hamiltonian_leaves_no_trace() {
    // Eight atoms have their projectors on the draft's grid: with a centre of inversion off that grid, and with none.
    for elements in [["Si", "Si"], ["Al", "P"]] {
        let [with, without] = ["true", "false"].map(|draft| {
            let larger =
                [("structure.repeat", "[2, 2, 1]"), ("basis.ecut", "10 Ha"), ("basis.fft_grid", "[48, 48, 24]")];
            let rest = [("basis.kgrid", "[1, 1, 2]"), ("solver.draft", draft)];
            run(elements, FCC, SITES, &[&larger[..], &rest].concat())
        });
        assert_same(&with, &without, 1e-11);
        let levels = |results: &Results| {
            results.kpoints.iter().flat_map(|point| point.energies_ha[0][..16].to_vec()).collect::<Vec<_>>()
        };
        assert!(levels(&with).iter().zip(levels(&without)).all(|(a, b)| (a - b).abs() < 1e-7));
        assert!(levels(&with) != levels(&without), "the key does nothing");
        // A wrong draft would be dropped in the end, and show only here.
        let [with, without] = [with, without].map(|results| results.scf.unwrap().cycles);
        assert!(with <= without + 3, "{with} cycles against {without}");
    }
}

#[test]
fn long_sweeps_with_the_draft_keep_clear_of_semicore_states() {
    let molybdenum = "structure = { scale = '3.16 angstrom', cell = [[-0.5, 0.5, 0.5], [0.5, -0.5, 0.5], [0.5, 0.5, -0.5]], \
                      atoms = [{ element = 'Mo', position = [0, 0, 0] }] }\nbasis = { ecut = '30 Ha', kgrid = [4, 4, 4] }\n\
                      electrons = { smearing = 'cold', width = '0.01 Ha' }\nproperties.gap = false\nsolver.n_max = 30";
    let [with, without] =
        ["true", "false"].map(|draft| converged(molybdenum, &[("solver.draft", draft)]).scf.unwrap().cycles);
    assert!(with <= without + 1, "{with} cycles against {without}");
}

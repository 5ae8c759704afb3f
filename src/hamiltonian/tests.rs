//! Every term against the derivatives of its own energy, and the operator against the energy and a dense solver.

use num_complex::Complex64;

use super::*;
use crate::Input;
use crate::io::formats::pseudopotential::upf::tests::{made_up, made_up_files::Kind};
use crate::numerics::eigen::{Goal, Method, Problem, Settings, refine};
use crate::numerics::linalg::{Block, Matrix, Panel, overlaps};
use crate::numerics::random::Random;
use crate::numerics::simd::{Real, on_every_level};
use crate::planewave::{Grids, Occupied, PlaneWaves, Projectors, StateSum};
use crate::scf::guess;
use crate::system::crystal::{Cartesian, Lattice, Tensor, WaveVector};
use crate::system::model::Model;
use crate::system::pseudo::tests::table_of;
use crate::system::pseudo::{Format, Mesh, Pseudopotential};
use crate::system::spin::{Felt, PerSpin};
use crate::tasks::Calculation;

/// The settings under which every term is tested. A term that needs a key to be there gets a line here.
const MODELS: &[&str] = &[
    "model.xc = 'lda'",
    "model.xc = 'pbe'",
    "model = { xc = 'lda', spin = 'collinear', magnetization = 1.5 }",
    "model = { xc = 'pbesol', spin = 'collinear', magnetization = 1.5, charge = 0.5 }",
    "model.xc = 'blyp'",
    "model = { xc = 'pw91', spin = 'collinear', magnetization = 1.5 }",
    "model = { xc = 'blyp', spin = 'collinear', magnetization = 1.5, hubbard.As.u = '3 eV' }",
    "model = { xc = 'pbe', dispersion = 'd2', dispersion_reach = '20 bohr', boundary = 'molecule', charge = 0.5 }",
    "model = { xc = 'pbe', dispersion = 'd3bj', dispersion_three_body = false, field.strength = '1 V/angstrom' }",
    "model = { xc = 'pbe', dispersion = 'd3', boundary = 'slab', field = { axis = 1, jump = 0.6 } }",
    "model.xc = 'r2scan'",
    "model = { xc = 'scan', spin = 'collinear', magnetization = 1.5 }",
    "model = { xc = 'r2scan', spin_orbit = true }",
    "model = { spin_orbit = true, hubbard.As.u = '3 eV' }",
    "model = { spin = 'noncollinear', hubbard_projectors = 'atomic', hubbard.As.u = '3 eV' }",
    "model = { xc = 'lda', spin_orbit = true }",
    "model = { xc = 'pbe', spin = 'noncollinear', spin_orbit = true }",
];

/// Two atoms in an fcc cell; the second at (x, 1/4, 1/4).
fn two_atoms(elements: [&str; 2], x: f64, model: &str) -> String {
    let [first, second] = if model.contains("noncollinear") { ["[1.5, 0, 1]", "[0.5, 1, 0.5]"] } else { ["0"; 2] };
    format!(
        "structure = {{ scale = '10.26 bohr', cell = [[0, 0.5, 0.5], [0.5, 0, 0.5], [0.5, 0.5, 0]], atoms = [\
         {{ element = '{}', position = [0, 0, 0], moment = {first} }}, \
         {{ element = '{}', position = [{x}, 0.25, 0.25], moment = {second} }}] }}\n\
         basis.ecut = '5 Ha'\nelectrons = {{ smearing = 'gaussian', width = '0.01 Ha' }}\n{model}",
        elements[0], elements[1]
    )
}

fn calculation(elements: [&str; 2], x: f64, model: &str) -> Calculation {
    Input::parse(&two_atoms(elements, x, model)).unwrap().resolve().unwrap().calculation
}

fn hamiltonian(calculation: &Calculation) -> Hamiltonian {
    Hamiltonian::new(calculation.basis(Grids::new(&calculation.model, &calculation.discretisation).unwrap()))
}

fn random_block<T: Real>(waves: &PlaneWaves, columns: usize) -> Block<T> {
    Block::from_panels(waves.shape(), columns, |first, count| {
        let mut random = Random::new(first as u64);
        Panel::from_fn(waves.shape(), count, |_, _| Complex64::new(random.signed(), random.signed()))
    })
}

/// A change of `state` in no particular direction.
fn ripple(state: &State) -> State {
    let (mut change, mut random) = (state.clone(), Random::new(7));
    let fields = change.density.spins.iter_mut().chain(change.tau.iter_mut().flat_map(|spins| spins.iter_mut()));
    for (row, z) in fields.flat_map(|rho| rho.iter_mut().enumerate()) {
        *z *= Complex64::new(random.signed(), if row == 0 { 0.0 } else { random.signed() });
    }
    for matrix in change.matrices.iter_mut().flat_map(|spins| spins.iter_mut()).flat_map(|spin| &mut spin.0) {
        let noise = matrix.map(|_| 0.1 * random.signed());
        *matrix = &noise + &noise.t();
    }
    for matrix in change.shells.iter_mut().flat_map(|spins| spins.iter_mut()).flat_map(|spin| &mut spin.0) {
        *matrix = matrix.map(|_| random.signed());
    }
    change
}

fn with_occupied<R>(
    basis: &Basis,
    waves: &PlaneWaves,
    block: &Block<f64>,
    weights: &[f64],
    work: impl FnOnce(&Occupied) -> R,
) -> R {
    let (projectors, panels) = (&basis.projectors(waves), &waves.map_weighted(block, weights, |panel| panel));
    work(&Occupied { waves, projectors, spin: 0, block, weights, energies: &[], panels })
}

/// Makes the first atom a PAW one.
fn with_paw(mut calculation: Calculation) -> Calculation {
    calculation.model.pseudopotentials[0] = made_up(Kind::Paw).into();
    calculation.discretisation.dual = 6.0;
    calculation
}

fn with_and_without_paw(plain: Calculation) -> impl Iterator<Item = Calculation> {
    let paw = (!plain.model.functional.is_meta()).then(|| with_paw(plain.clone()));
    paw.into_iter().chain([plain])
}

/// A crystal with s to f projectors, a core charge and no symmetry.
fn general(model: &str) -> Calculation {
    let mut calculation = calculation(["La", "As"], 0.27, model);
    let mut table = table_of("As", Mesh::linear(0.01, 1001));
    table.core = Some(table.mesh.r.iter().map(|r| 0.2 * (-r * r).exp()).collect());
    let element = calculation.model.crystal.atoms[1].element;
    calculation.model.pseudopotentials[1] = Pseudopotential::tabulated(element, table, None, "", Format::Upf2).into();
    (calculation.discretisation.symmetry, calculation.discretisation.fft_grid) = (false, Some([24; 3]));
    calculation
}

#[test]
fn potential_forces_and_virial_of_every_term_are_the_derivatives_of_its_energy() {
    const WEIGHTS: [f64; 5] = [1.0, 0.7, -0.1, 0.4, 0.2];
    let (k, shift) = (WaveVector([0.1, 0.2, 0.3]), Cartesian::new(0.48, -0.6, 0.64));
    let (strain, mut faults) = (Tensor::new(0.9, 0.3, -0.5, 0.3, -0.2, 0.7, -0.5, 0.7, 0.4), Vec::new());
    for (model, calculation) in
        MODELS.iter().flat_map(|&model| with_and_without_paw(general(model)).map(move |one| (model, one)))
    {
        let Hamiltonian { basis, terms } = &hamiltonian(&calculation);
        let (mut state, waves) = (guess::state(basis), basis.waves_at(k));
        state.add(0.05, &ripple(&state));
        // Where a density is nearly zero or negative, the functionals are cut off and have kinks.
        for rho in state.density.spins.iter_mut() {
            let least = basis.fields.to_grid(rho).into_iter().fold(0.0, f64::min);
            rho[0] += 0.005 - least;
        }
        if let PerSpin::Noncollinear([n, m @ ..]) = &mut state.density.spins {
            let lift = m.iter().map(|m| basis.fields.to_grid(m).into_iter().fold(0.0, f64::max)).sum::<f64>();
            n[0] += lift;
        }
        let (change, orbitals) = (ripple(&state), guess::orbitals::<f64>(basis, &waves, 5));

        // The energy of each term after the second atom has moved, the cell is strained, or the state has changed.
        let energies = |[moved, strained, changed]: [f64; 3]| -> Vec<f64> {
            let mut calculation = calculation.clone();
            let crystal = &mut calculation.model.crystal;
            let position = crystal.lattice.position(crystal.atoms[1].position) + moved * shift;
            crystal.atoms[1].position = crystal.lattice.fractional(position);
            let deformation = Tensor::identity() + strained * strain;
            crystal.lattice = Lattice::from_columns(deformation * crystal.lattice.direct()).unwrap();
            let (hamiltonian, mut state) = (hamiltonian(&calculation), state.clone());
            state.add(changed, &change);
            let fields = state.density.spins.iter_mut().chain(state.tau.iter_mut().flat_map(|spins| spins.iter_mut()));
            fields.for_each(|rho| rho.scale(deformation.determinant().recip()));
            let waves = hamiltonian.basis.waves_at(k);

            let terms = hamiltonian.terms.iter().zip(hamiltonian.energies_and_potential(&state).0);
            with_occupied(&hamiltonian.basis, &waves, &orbitals, &WEIGHTS, |orbitals| {
                terms.map(|(term, energy)| energy + term.orbital_energy(&hamiltonian.basis, orbitals)).collect()
            })
        };
        // So small a strain takes no plane wave across the cutoff.
        let slopes = [0, 1, 2].map(|which| {
            let [plus, minus] =
                [1e-5, -1e-5].map(|step| energies([0, 1, 2].map(|i| if i == which { step } else { 0.0 })));
            plus.iter().zip(minus).map(|(plus, minus)| (plus - minus) / 2e-5).collect::<Vec<f64>>()
        });

        for (index, term) in terms.iter().enumerate() {
            let (mut potential, mut sum) = (Potential::zero(basis), Derivatives::zero(basis, true));
            term.energy(basis, &state, &mut potential);
            term.add_derivatives(basis, &state, &mut sum);
            with_occupied(basis, &waves, &orbitals, &WEIGHTS, |own| term.add_orbital_derivatives(basis, own, &mut sum));
            let predicted =
                [-sum.forces[1].dot(&shift), sum.virial.unwrap().dot(&strain), potential.expectation(&change, basis)];
            assert!(predicted.iter().any(|slope| slope.abs() > 1e-5), "{model}: {} does nothing", term.name());
            for (what, (predicted, slopes)) in
                ["force", "virial", "potential"].iter().zip(predicted.iter().zip(&slopes))
            {
                // A density that fills the cell feels the kinks of a molecule's boundary at the edges of the Wigner-Seitz
                // cell. tests/all/surroundings.rs has its stress with a vacuum.
                let (slope, has_kinks) = (slopes[index], (*what, term.name()) == ("virial", "boundary"));
                if !(has_kinks || (predicted - slope).abs() < 1e-7) {
                    faults.push(format!("{model}: {what} of {}: {predicted}, {slope}", term.name()));
                }
            }
        }
    }
    assert!(faults.is_empty(), "{faults:#?}");
}

/// Calls `work` with H at `k` in the potential of free atoms.
fn with_operator<T: Real, R>(
    hamiltonian: &Hamiltonian,
    k: [f64; 3],
    work: impl Fn(&BlochHamiltonian<T>, &PlaneWaves) -> R,
) -> R {
    let basis = &hamiltonian.basis;
    let (potential, waves) = (hamiltonian.potential(&guess::state(basis)), basis.waves_at(WaveVector(k)));
    work(&BlochHamiltonian::new(basis, &waves, &basis.projectors(&waves), &potential, 0), &waves)
}

/// The complex form, the form at Γ, and the centred form; s to f projectors.
const FORMS: [([&str; 2], [f64; 3]); 3] =
    [(["La", "As"], [0.1, 0.2, 0.3]), (["La", "As"], [0.0; 3]), (["Ge", "Ge"], [0.1, 0.2, 0.3])];

#[test]
fn the_hamiltonian_is_hermitian_and_the_same_in_both_precisions() {
    fn matrix<T: Real>(operator: &BlochHamiltonian<T>, waves: &PlaneWaves) -> Matrix {
        let x = Block::<T>::packed(waves.shape(), &random_block::<f64>(waves, 19).view(), 19);
        let hx = Block { panels: x.panels.iter().map(|panel| operator.apply(panel)).collect() };
        overlaps(&x.view(), &hx.view())
    }
    for (elements, k) in FORMS {
        let hamiltonian = hamiltonian(&calculation(elements, 0.27, ""));
        let exact = with_operator(&hamiltonian, k, matrix::<f64>);
        assert!((&exact - exact.adjoint()).norm_max() < 1e-14 * exact.norm_max());
        on_every_level(|| {
            assert!((with_operator(&hamiltonian, k, matrix::<f64>) - &exact).norm_max() < 1e-14 * exact.norm_max());
            assert!((with_operator(&hamiltonian, k, matrix::<f32>) - &exact).norm_max() < 1e-6 * exact.norm_max());
        });
    }
}

#[test]
fn projectors_folded_at_gamma_are_those_of_a_k_point_beside_it() {
    for (model, repeat) in [("", "[3, 1, 1]"), ("model.spin_orbit = true", "[1, 1, 1]")] {
        let mut input = Input::parse(&two_atoms(["La", "As"], 0.27, model)).unwrap();
        input.set("structure.repeat", repeat).unwrap();
        let Hamiltonian { basis, .. } = &hamiltonian(&input.resolve().unwrap().calculation);
        on_every_level(|| {
            let [folded, plain] = [0.0, 1e-14].map(|k| {
                let waves = basis.waves_at(WaveVector([k, 0.0, 0.0])).complex();
                let mut psi = random_block::<f64>(&waves, 3).panels.remove(0);
                let (beta, slope) = (basis.projectors(&waves), Projectors::times_momentum(&basis.ions(), &waves, 1));
                let overlaps = slope.project(&psi);
                beta.add_coupled(Felt::Scalar(&basis.couplings()), &overlaps, &mut psi);
                let overlaps = beta.project(&psi);
                slope.add_coupled(Felt::Scalar(&basis.couplings()), &overlaps, &mut psi);
                psi
            });
            let miss = Panel::sum(&[(&[1.0; 16], &folded), (&[-1.0; 16], &plain)]).norms();
            assert!((0..3).all(|i| miss[i] < 1e-11 * plain.norms()[i]), "{model}: {miss:?}");
        });
    }
}

#[test]
fn the_draft_is_hermitian_and_near_the_hamiltonian_in_every_form() {
    let forms = [(["Ga", "As"], [0.1, 0.2, 0.3]), (["Ga", "As"], [0.0; 3]), (["Si", "Si"], [0.1, 0.2, 0.3])];
    let mut with_projectors = Vec::new();
    for ((elements, k), is_large) in forms.into_iter().flat_map(|form| [(form, false), (form, true)]) {
        let mut input = Input::parse(&two_atoms(elements, 0.27, "")).unwrap();
        input.set("basis.ecut", "12 Ha").unwrap();
        input.set("structure.repeat", if is_large { "[2, 2, 1]" } else { "[1, 1, 1]" }).unwrap();
        let hamiltonian = hamiltonian(&input.resolve().unwrap().calculation);
        let (basis, potential) = (&hamiltonian.basis, hamiltonian.potential(&guess::state(&hamiltonian.basis)));
        with_projectors.push(basis.draft_grid().unwrap().projectors.is_some());
        let waves = basis.waves_at(WaveVector(k));
        on_every_level(|| {
            let projectors = basis.projectors(&waves);
            let exact = BlochHamiltonian::new(basis, &waves, &projectors, &potential, 0);
            let draft = Draft::of(&exact, basis, &potential, 0).unwrap();
            // Two orbitals that share a transform stay apart, however much their sizes differ.
            let sizes = std::array::from_fn(|i| if i % 2 == 0 { 1.0 } else { 1e-6 });
            let atomic = Block::<f64>::packed(waves.shape(), &guess::orbitals::<f64>(basis, &waves, 4).view(), 4);
            for x in [atomic, random_block(&waves, 4)].map(|x| Panel::sum(&[(&sizes, &x.panels[0])])) {
                let (true_image, image) = (exact.apply(&x), draft.apply(&x));
                let (miss, size) =
                    (Panel::sum(&[(&[1.0; 16], &image), (&[-1.0; 16], &true_image)]).norms(), true_image.norms());
                assert!(
                    (0..4).all(|i| miss[i] > 0.0 && miss[i] < 0.15 * size[i]),
                    "{elements:?} {k:?}: {miss:?} {size:?}"
                );
                let (elements, expected) = (overlaps(&[&x], &[&image]), overlaps(&[&x], &[&true_image]));
                assert!((&elements - elements.adjoint()).norm_max() < 1e-13 * elements.norm_max());
                assert!((&elements - &expected).norm_max() < 0.01 * (size[0] + x.norms()[0]) * x.norms()[0]);
            }
        });
    }
    assert!(with_projectors.chunks(2).all(|sizes| sizes[1]) && with_projectors.contains(&false), "{with_projectors:?}");
}

#[test]
fn mcg_equals_dense_from_a_random_start_with_degenerate_levels() {
    for (elements, k) in
        [(["Si", "Si"], [0.0; 3]), (["Si", "Si"], [0.5, 0.0, 0.5]), (["Al", "P"], [0.0; 3]), (["Al", "P"], [0.5; 3])]
    {
        with_operator::<f64, _>(&hamiltonian(&calculation(elements, 0.25, "")), k, |operator, waves| {
            let tolerances = [[1e-8; 8].as_slice(), &[f64::INFINITY; 2]].concat();
            let [mcg, dense] = [Method::Mcg, Method::Dense].map(|method| {
                let settings = Settings { method, n_max: 4, subspace: 3, precondition: true, draft: false };
                refine(operator, random_block(waves, 10), &settings, &Goal::new(&tolerances, 100))
            });
            assert!(dense.values[..8].windows(2).any(|pair| pair[1] - pair[0] < 1e-10), "no level is degenerate");
            assert!((0..8).all(|i| (mcg.values[i] - dense.values[i]).abs() < 1e-12 && mcg.residuals[i] <= 1e-8));
        });
    }
}

#[test]
fn the_hamiltonian_is_the_derivative_of_the_energy_of_an_orbital() {
    let pbe = |(elements, k)| (calculation(elements, 0.27, "model.xc = 'pbe'"), k);
    let real = FORMS[1..].iter().map(|&(elements, k)| {
        (
            calculation(
                elements,
                0.27,
                &format!(
                    "model = {{ xc = 'r2scan', hubbard.{} = {{ shell = '4p', u = '3 eV' }} }}\nbasis.symmetry = {}",
                    elements[1],
                    k != [0.0; 3]
                ),
            ),
            k,
        )
    });
    let others = MODELS[6..]
        .iter()
        .map(|model| (calculation(["La", "As"], 0.27, &format!("{model}\nbasis.symmetry = false")), [0.1, 0.2, 0.3]));
    for (calculation, k) in FORMS
        .map(pbe)
        .into_iter()
        .chain(others)
        .chain(real)
        .flat_map(|(plain, k)| with_and_without_paw(plain).map(move |one| (one, k)))
    {
        let hamiltonian = hamiltonian(&calculation);
        let Hamiltonian { basis, terms } = &hamiltonian;
        let waves = &basis.waves_at(WaveVector(k));
        let x =
            Block::<f64>::packed(waves.shape(), &guess::orbitals::<f64>(basis, waves, 3).view(), 3).panels.remove(0);
        let dx = random_block::<f64>(waves, 3).panels.remove(0);
        let at = |step: f64| {
            let moved = Block { panels: vec![Panel::sum(&[(&[1.0; 16], &x), (&[step; 16], &dx)])] };
            with_occupied(basis, waves, &moved, &[1.0; 3], |orbitals| {
                let sum = StateSum::new(basis);
                sum.add(0, waves, Some(orbitals.projectors), orbitals.block, orbitals.weights);
                let mut state = sum.finish();
                state.add(1.0, &guess::state(basis));
                // Where the density of one spin is negative, the functionals are cut off.
                let charged = state.density.spins.charged().len();
                state.density.spins.iter_mut().take(charged).for_each(|rho| rho[0] += 0.05);
                let of_orbitals = terms.iter().map(|term| term.orbital_energy(basis, orbitals));
                (of_orbitals.chain(hamiltonian.energies_and_potential(&state).0).sum::<f64>(), state)
            })
        };
        let (potential, projectors) = (hamiltonian.potential(&at(0.0).1), basis.projectors(waves));
        let hx = BlochHamiltonian::new(basis, waves, &projectors, &potential, 0).apply(&x);
        let (predicted, slope) = (2.0 * hx.dot(&dx).iter().sum::<f64>(), (at(1e-5).0 - at(-1e-5).0) / 2e-5);
        let Model { functional, spin, hubbard, .. } = &calculation.model;
        assert!(
            (slope - predicted).abs() < 1e-6,
            "{slope} and {predicted} at {k:?}: {functional:?} {spin:?} {hubbard:?}"
        );
    }
}

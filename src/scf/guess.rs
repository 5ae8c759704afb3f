//! The first guess: the densities and orbitals of free atoms.

use std::f64::consts::PI;

use num_complex::Complex64;

use super::shells;
use crate::numerics::linalg::{Block, Panel, Sharing};
use crate::numerics::random::Random;
use crate::numerics::simd::Real;
use crate::planewave::{AtomMatrices, AtomicOrbital, Basis, BlochSums, Density, Field, PlaneWaves, State};
use crate::system::model::Model;
use crate::system::spin::{PerSpin, Spin};

/// The length of the noise in each start vector. Without any, a state of a symmetry that no atomic
/// orbital has could never appear.
const NOISE: f64 = 0.03;

/// The sum of the atoms' densities.
pub(crate) fn state(basis: &Basis) -> State {
    let free_atom = |species: usize, q: f64| basis.forms[species].density.value(q);
    let shares = shares(&basis.model);
    let spins = shares.map(|shares| basis.fields.superpose(basis.crystal(), |atom| shares[atom], free_atom));
    let density = Density { spins };
    State {
        matrices: basis.zero_matrices().map(|zeros| with_free_atoms(zeros, basis, &shares)),
        ..completed(basis, density.into())
    }
}

/// With a guess at what the model needs beyond the density, as far as the `state` lacks it.
pub(crate) fn completed(basis: &Basis, state: State) -> State {
    let tau = || state.density.spins.map(|rho| kinetic_density(basis, rho));
    let tau = basis.model.functional.is_meta().then(|| state.tau.unwrap_or_else(tau));
    let sizes = |all: &PerSpin<AtomMatrices>| all.iter().flat_map(|part| &part.0).map(|n| n.len()).collect::<Vec<_>>();
    let shells =
        shells::of_free_atoms(basis).map(|free| state.shells.filter(|own| sizes(own) == sizes(&free)).unwrap_or(free));
    State { tau, shells, ..state }
}

/// The τ of one spin, or of both, by Thomas and Fermi with a ninth of Weizsäcker's, but at least all of that.
fn kinetic_density(basis: &Basis, rho: &Field) -> Field {
    let (fields, spins) = (&basis.fields, basis.model.spins() as f64);
    let slopes = [0, 1, 2].map(|axis| fields.derivative_on_grid(rho, axis));
    let values = fields.to_grid(rho).into_iter().enumerate().map(|(point, rho)| {
        let weizsaecker = slopes.iter().map(|slope| slope[point].powi(2)).sum::<f64>() / (8.0 * rho.abs().max(1e-4));
        weizsaecker.max(0.3 * (3.0 * PI * PI * spins * rho).cbrt().powi(2) * rho + weizsaecker / 9.0)
    });
    let mut tau = fields.to_field(&values.collect::<Vec<_>>());
    fields.symmetrise(&mut tau);
    tau
}

/// Gives each PAW atom the density matrix of a free one. An ultrasoft atom needs none to start.
fn with_free_atoms(
    mut matrices: PerSpin<AtomMatrices>,
    basis: &Basis,
    shares: &PerSpin<Vec<f64>>,
) -> PerSpin<AtomMatrices> {
    for (index, atom) in basis.crystal().atoms.iter().enumerate() {
        let pseudopotential = &basis.model.pseudopotentials[atom.species];
        if let Some((table, paw)) =
            pseudopotential.radial_table().zip(pseudopotential.ultrasoft().and_then(|own| own.paw.as_ref()))
        {
            let free = table.for_each_m(&paw.occupations);
            matrices.iter_mut().zip(shares.iter()).for_each(|(spin, shares)| spin.0[index] = shares[index] * &free);
        }
    }
    matrices
}

/// How much of each neutral atom's density each spin starts with. The cell's charge is spread over all
/// electrons, and so is what a fixed magnetization asks for beyond the atoms' starting moments.
fn shares(model: &Model) -> PerSpin<Vec<f64>> {
    let (atoms, valences) = (&model.crystal.atoms, model.valences());
    let neutral: f64 = valences.iter().sum();
    let charged = model.electrons() / neutral;
    match model.spin {
        Spin::None | Spin::Kramers => PerSpin::Unpolarised(vec![charged; atoms.len()]),
        Spin::Noncollinear => {
            let along =
                |axis: usize| atoms.iter().zip(&valences).map(|(atom, z)| atom.moment_vector()[axis] / z).collect();
            PerSpin::Noncollinear([vec![charged; atoms.len()], along(0), along(1), along(2)])
        }
        Spin::Collinear { magnetization } => {
            let moments: f64 = atoms.iter().map(|atom| atom.moment).sum();
            let common = magnetization.map_or(0.0, |fixed| (fixed - moments) / neutral);
            let polarisations = || atoms.iter().zip(&valences).map(|(atom, valence)| atom.moment / valence + common);
            PerSpin::Collinear([0.5, -0.5].map(|half| polarisations().map(|p| 0.5 * charged + half * p).collect()))
        }
    }
}

/// The Bloch sums of all atomic orbitals with some noise, then noise alone if there are fewer than `count`.
pub(crate) fn orbitals<T: Real>(basis: &Basis, waves: &PlaneWaves, count: usize) -> Block<T> {
    shared_orbitals(basis, waves, count, &Sharing::default())
}

/// This rank's part of them.
pub(super) fn shared_orbitals<T: Real>(basis: &Basis, waves: &PlaneWaves, count: usize, sharing: &Sharing) -> Block<T> {
    let (atomic, bloch_sums) = (AtomicOrbital::all(basis), BlochSums::new(basis, waves));
    // Like an orbital, the noise has little weight in the fast plane waves.
    let energies = waves.kinetic.iter().cycle().take(waves.shape().rows);
    let envelope: Vec<f64> = energies.map(|energy| 1.0 / (1.0 + energy * energy * energy)).collect();
    let amplitude = NOISE * (1.5 / envelope.iter().map(|x| x * x).sum::<f64>()).sqrt();

    sharing.block(waves.shape(), count.max(atomic.len()), |first, columns| {
        let phi: Vec<_> = atomic.iter().skip(first).take(columns).map(|one| bloch_sums.coefficients(one)).collect();
        let mut random = Random::new(first as u64);
        Panel::from_fn(waves.shape(), columns, |row, column| {
            let noise = amplitude * envelope[row] * Complex64::new(random.signed(), random.signed());
            phi.get(column).map_or(noise, |phi| noise + waves.stored(row, phi[row]))
        })
    })
}

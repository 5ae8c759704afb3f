//! The weights of bands on atomic orbitals.

use super::bands::{coefficients, levels};
use super::work_function::axis_across;
use crate::numerics::angular::rotation_of_harmonics;
use crate::numerics::linalg::overlaps;
use crate::planewave::{AtomicOrbital, Basis, Loewdin, PlaneWaves};
use crate::scf::Bands;
use crate::system::crystal::Element;

/// The names of the real harmonics, for each l in the order of m.
const HARMONICS: [&[&str]; 4] = [
    &[""],
    &["y", "z", "x"],
    &["xy", "yz", "z²", "xz", "x²-y²"],
    &["y(3x²-y²)", "xyz", "yz²", "z³", "xz²", "z(x²-y²)", "x(x²-3y²)"],
];
/// Atoms are in one layer if a chain of smaller steps than this, in bohr, joins their heights.
const LAYER: f64 = 0.8;

/// What the orbitals of a group have in common.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Grouping {
    /// Their element and their shell.
    Shell,
    /// Those and their m, but for the m that the crystal's symmetry mixes.
    M,
    Atom,
    /// Their height in a slab, or else along the third lattice vector.
    Layer,
}

impl Grouping {
    pub const NAMED: &[(&str, Self)] =
        &[("shell", Self::Shell), ("m", Self::M), ("atom", Self::Atom), ("layer", Self::Layer)];
}

/// Orbitals whose weights are summed.
#[derive(Clone, PartialEq)]
pub(crate) struct Group {
    pub element: Option<Element>,
    /// Such as `3p`.
    pub label: String,
}

impl Group {
    pub fn name(&self) -> String {
        self.element.map_or(self.label.clone(), |element| format!("{element} {}", self.label))
    }
}

/// The atomic orbitals of a crystal.
pub(crate) struct Projections<'a> {
    basis: &'a Basis,
    grouping: Grouping,
    pub groups: Vec<Group>,
    orbitals: Vec<AtomicOrbital<'a>>,
    /// The groups that share the weight of each orbital.
    memberships: Vec<Vec<usize>>,
}

impl<'a> Projections<'a> {
    pub fn new(basis: &'a Basis, grouping: Grouping) -> Self {
        let (orbitals, layers, sets) =
            (AtomicOrbital::all(basis), layers(basis), [0, 1, 2, 3].map(|l| mixed_sets(basis, l)));
        let owners = orbitals.iter().map(|orbital| {
            let (atom, shell) = (&basis.crystal().atoms[orbital.atom], orbital.shell);
            let mut all_m = basis.forms[atom.species].orbitals.iter().flat_map(|shell| 0..=2 * shell.l);
            let (rank, label) = match grouping {
                Grouping::M if shell.l > 0 => {
                    (0, format!("{} {}", shell.label, sets[shell.l][all_m.nth(orbital.place).unwrap_or(0)]))
                }
                Grouping::Shell | Grouping::M => (0, shell.label.clone()),
                Grouping::Atom => (0, format!("atom {}", orbital.atom + 1)),
                Grouping::Layer => (layers[orbital.atom], format!("layer {}", layers[orbital.atom] + 1)),
            };
            (rank, Group { element: Some(atom.element).filter(|_| grouping != Grouping::Layer), label })
        });
        let owners: Vec<(usize, Group)> = owners.collect();
        let mut groups: Vec<(usize, Group)> = Vec::new();
        for owner in &owners {
            if !groups.contains(owner) {
                groups.push(owner.clone());
            }
        }
        groups.sort_by_key(|(rank, _)| *rank);
        let memberships =
            owners.iter().map(|owner| groups.iter().position(|group| group == owner).into_iter().collect()).collect();
        Self { memberships, basis, grouping, groups: groups.into_iter().map(|(_, group)| group).collect(), orbitals }
    }

    /// The same as a mean over the images of a k-point. Shells and sets of m are the same at all of them, but atoms take each
    /// other's places.
    pub fn over_stars(mut self) -> Self {
        if matches!(self.grouping, Grouping::Atom | Grouping::Layer) {
            let mut of_atom = vec![0; self.basis.crystal().atoms.len()];
            self.orbitals.iter().zip(&self.memberships).for_each(|(orbital, own)| of_atom[orbital.atom] = own[0]);
            let images =
                |atom: usize| self.basis.symmetry.operations.iter().map(|op| of_atom[op.atom_map[atom]]).collect();
            self.memberships = self.orbitals.iter().map(|orbital| images(orbital.atom)).collect();
        }
        self
    }

    /// Σ |⟨χ|ψ⟩|² over each group, as `[band][group]`, for the lowest `count` bands. The χ = φ S^(-1/2)
    /// are Löwdin's orthonormal orbitals, so the weights of a band add up to at most 1. With augmented
    /// atoms, every product holds their overlap operator. Degenerate bands all get their mean.
    pub fn weights(&self, waves: &PlaneWaves, bands: &Bands, count: usize) -> Vec<Vec<f64>> {
        if self.orbitals.is_empty() {
            return vec![Vec::new(); count];
        }
        let levels = levels(bands, count);
        let psi = coefficients(self.basis, waves, bands, levels.last().map_or(0, |last| last.end));
        let atomic = Loewdin::new(self.basis, waves, &self.orbitals);
        let amplitudes = atomic.inverse_root() * overlaps(&atomic.images.view(), &psi.view());
        let weights = levels.into_iter().flat_map(|level| {
            let mut weights = vec![0.0; self.groups.len()];
            for (orbital, groups) in self.memberships.iter().enumerate() {
                let sum: f64 = level.clone().map(|band| amplitudes[(orbital, band)].norm_sqr()).sum();
                groups.iter().for_each(|&group| weights[group] += sum / (level.len() * groups.len()) as f64);
            }
            vec![weights; level.len()]
        });
        weights.take(count).collect()
    }
}

/// For each m, the names of all that the symmetry mixes it with.
fn mixed_sets(basis: &Basis, l: usize) -> Vec<String> {
    let mut sets: Vec<usize> = (0..=2 * l).collect();
    for rotation in basis.symmetry.operations.iter().map(|op| op.cartesian(basis.lattice())) {
        let turned = rotation_of_harmonics(&rotation);
        for (a, b) in (0..=2 * l).flat_map(|a| (0..a).map(move |b| (a, b))) {
            if turned[[l * l + b, l * l + a]].abs() > 1e-3 {
                let (from, to) = (sets[a], sets[b]);
                sets.iter_mut().filter(|set| **set == from).for_each(|set| *set = to);
            }
        }
    }
    let is_cubic = basis
        .symmetry
        .operations
        .iter()
        .filter(|op| op.rotation.trace() == 0 && op.cartesian(basis.lattice()).determinant() > 0.0)
        .count()
        == 8;
    let name = |set: &usize| {
        let mut names: Vec<_> =
            HARMONICS[l].iter().zip(&sets).filter(|(_, own)| *own == set).map(|(name, _)| *name).collect();
        names.sort_unstable();
        match names.join(",").as_str() {
            "xy,xz,yz" if is_cubic => "t2g".to_owned(),
            "x²-y²,z²" if is_cubic => "eg".to_owned(),
            names => names.to_owned(),
        }
    };
    sets.iter().map(name).collect()
}

/// The layer of each atom, from 0 at the bottom.
fn layers(basis: &Basis) -> Vec<usize> {
    let axis = axis_across(&basis.model).unwrap_or(2);
    let (heights, length) = (basis.crystal().heights(axis), basis.lattice().thickness(axis));
    let mut sorted = heights.clone();
    sorted.sort_by(f64::total_cmp);
    let floors: Vec<f64> =
        sorted.windows(2).filter(|pair| (pair[1] - pair[0]) * length > LAYER).map(|pair| pair[1]).collect();
    heights.iter().map(|height| floors.partition_point(|floor| floor <= height)).collect()
}

//! The space group, and its operations in the cell as given.

use std::f64::consts::TAU;

use moyo::MoyoDataset;
use moyo::base::{AngleTolerance, Cell};
use moyo::data::Setting;
use nalgebra::{Matrix3, Vector3};

use super::{Atom, Cartesian, Crystal, Fractional, Lattice, Neighbours, Tensor};
use crate::error::{Error, Result};
use crate::numerics::sorting::SortByNumber;

/// How far an atom may lie from its symmetric place, in bohr.
pub(super) const TOLERANCE: f64 = 1e-5;
/// How far from an atom's image its partner is sought, in bohr. Misfits within the tolerance add up
/// across a supercell, so this is wider.
const PARTNER_RADIUS: f64 = 1e-2;
/// How far from whole numbers pw.x lets the entries of a rotation be, in fractions of the cell.
const ALIGNED_TOLERANCE: f64 = 1e-6;

/// The map x' = R x + t, in fractions of the cell as given.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Operation {
    pub rotation: Matrix3<i32>,
    pub translation: Vector3<f64>,
    /// Atom i lands on atom `atom_map[i]`, or on one of its images.
    pub atom_map: Vec<usize>,
    /// Whether it reverses time too, and with it every moment. Only magnetic groups have such operations.
    pub reverses_time: bool,
}

/// A space group: each of its elements is one of `operations` followed by one of `translations`.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Symmetry {
    /// One for each distinct rotation, the identity first.
    pub operations: Vec<Operation>,
    /// The pure translations of a supercell, the identity first.
    pub translations: Vec<Operation>,
    /// Whether time reversal alone is a symmetry too, which makes k and -k alike.
    pub has_time_reversal: bool,
}

impl Symmetry {
    /// The group that holds the identity alone.
    pub fn identity(crystal: &Crystal) -> Self {
        let atom_map: Vec<usize> = (0..crystal.atoms.len()).collect();
        let identity =
            Operation { rotation: Matrix3::identity(), translation: Vector3::zeros(), atom_map, reverses_time: false };
        Self { operations: vec![identity.clone()], translations: vec![identity], has_time_reversal: true }
    }

    /// The rotations of a bare lattice.
    pub fn of_lattice(lattice: &Lattice) -> Result<Self> {
        Self::of(&Crystal { lattice: lattice.clone(), atoms: Vec::new() })
    }

    /// The rotations of a bare lattice that pw.x finds. It tries only those of a cube along the axes and those of a
    /// hexagonal prism along z, and gives up if the ones that fit are no group.
    pub fn aligned_in(lattice: &Lattice) -> Self {
        let mut symmetry = Self::identity(&Crystal { lattice: lattice.clone(), atoms: Vec::new() });
        let operation = |rotation| Operation {
            rotation,
            translation: Vector3::zeros(),
            atom_map: Vec::new(),
            reverses_time: false,
        };
        for cartesian in aligned_rotations() {
            let fractional = lattice.reciprocal().tr_mul(&(cartesian * lattice.direct())) / TAU;
            let rotation = fractional.map(|entry| entry.round() as i32);
            if (fractional - rotation.cast()).amax() <= ALIGNED_TOLERANCE && !symmetry.has(&rotation) {
                symmetry.operations.push(operation(rotation));
            }
        }
        let rotations = || symmetry.operations.iter().map(|operation| operation.rotation.cast::<i64>());
        if !rotations().all(|a| rotations().all(|b| rotations().any(|c| c == a * b))) {
            symmetry.operations = [1, -1].map(|sign| operation(sign * Matrix3::identity())).into();
        }
        symmetry
    }

    /// Whether one of the operations has this rotation.
    pub fn has(&self, rotation: &Matrix3<i32>) -> bool {
        self.operations.iter().any(|operation| operation.rotation == *rotation)
    }

    /// The operations that respect the species, the starting moments and the fixed directions, and that
    /// map the lattice of the given cell onto itself.
    pub fn of(crystal: &Crystal) -> Result<Self> {
        let dataset = analyse(crystal, TOLERANCE, Atom::is_like)?;
        let mut found: Vec<(Matrix3<i32>, Vector3<f64>)> =
            dataset.operations.iter().map(|op| (op.rotation, op.translation.map(|t| t - t.round()))).collect();
        // Each rotation is represented with its smallest translation: none, where that is possible.
        found.sort_by_number(|own| own.1.norm_squared());

        let neighbours = Neighbours::of(crystal);
        let mut symmetry = Self::identity(crystal);
        let (pure, rotating): (Vec<_>, Vec<_>) = found.into_iter().partition(|(r, _)| *r == Matrix3::identity());
        for (rotation, translation) in pure.into_iter().skip(1) {
            symmetry.translations.push(Operation::fitted(crystal, &neighbours, rotation, translation)?);
        }
        for (rotation, translation) in rotating {
            if !symmetry.has(&rotation) {
                symmetry.operations.push(Operation::fitted(crystal, &neighbours, rotation, translation)?);
            }
        }
        // A rotation may not turn a direction in which an atom is fixed into one in which it is free.
        symmetry.operations.retain(|operation| {
            let r = operation.cartesian(&crystal.lattice);
            let keeps = |fixed: [bool; 3]| (0..9).all(|n| fixed[n % 3] == fixed[n / 3] || r[n].abs() < TOLERANCE);
            crystal.atoms.iter().all(|atom| keeps(atom.fixed))
        });
        Ok(symmetry)
    }

    /// For each operation, the maps of k in fractions that leave the bands as they are: ±Rᵀ.
    pub fn maps_of_k(&self) -> impl Iterator<Item = Vec<Tensor>> {
        self.operations.iter().map(|operation| {
            let map = operation.rotation.transpose().cast::<f64>() * if operation.reverses_time { -1.0 } else { 1.0 };
            if self.has_time_reversal { vec![map, -map] } else { vec![map] }
        })
    }

    /// The number of elements of the group, up to lattice vectors of the given cell.
    pub fn order(&self) -> usize {
        self.operations.len() * self.translations.len()
    }

    /// The average over the group of a vector on each atom, such as its force.
    pub fn symmetrise_vectors(&self, lattice: &Lattice, vectors: Vec<Cartesian>) -> Vec<Cartesian> {
        self.average_on_atoms(vectors, |operation| operation.cartesian(lattice))
    }

    pub(super) fn average_on_atoms(
        &self,
        vectors: Vec<Cartesian>,
        turn: impl Fn(&Operation) -> Tensor,
    ) -> Vec<Cartesian> {
        [&self.translations, &self.operations].into_iter().fold(vectors, |vectors, operations| {
            let mut mean = vec![Cartesian::zeros(); vectors.len()];
            for operation in operations {
                let rotation = turn(operation) / operations.len() as f64;
                operation.atom_map.iter().zip(&vectors).for_each(|(&image, vector)| mean[image] += rotation * vector);
            }
            mean
        })
    }

    /// The average of a tensor over the rotations.
    pub fn symmetrise_tensor(&self, lattice: &Lattice, tensor: &Tensor) -> Tensor {
        let rotations = self.operations.iter().map(|operation| operation.cartesian(lattice));
        rotations.map(|r| r * tensor * r.transpose()).sum::<Tensor>() / self.operations.len() as f64
    }
}

/// The rotations of a cube along the axes and of a hexagonal prism along z, proper or not. Some come twice.
fn aligned_rotations() -> impl Iterator<Item = Tensor> {
    let orders = [[0, 1, 2], [1, 2, 0], [2, 0, 1], [0, 2, 1], [2, 1, 0], [1, 0, 2]];
    let exchanges = orders.map(|order| Tensor::from_fn(|i, j| f64::from(order[i] == j)));
    let (sin, cos) = (TAU / 6.0).sin_cos();
    let sixth = Tensor::new(cos, -sin, 0.0, sin, cos, 0.0, 0.0, 0.0, 1.0);
    let mirrors =
        |signs: usize| Tensor::from_diagonal(&Vector3::from_fn(|i, _| if signs >> i & 1 == 0 { 1.0 } else { -1.0 }));
    exchanges
        .into_iter()
        .chain([sixth, sixth * sixth])
        .flat_map(move |turn| (0..8).map(move |signs| turn * mirrors(signs)))
}

impl Operation {
    /// The rotation in Cartesian coordinates.
    pub fn cartesian(&self, lattice: &Lattice) -> Tensor {
        lattice.rotation(&self.rotation)
    }

    /// Finds where each atom lands, and corrects the translation by the mean misfit.
    fn fitted(crystal: &Crystal, neighbours: &Neighbours, rotation: Matrix3<i32>, rough: Vector3<f64>) -> Result<Self> {
        let mut atom_map = Vec::with_capacity(crystal.atoms.len());
        let mut total_misfit = Cartesian::zeros();
        for atom in &crystal.atoms {
            let image = Fractional((rotation.cast::<f64>() * Vector3::from(atom.position.0) + rough).into());
            let mut partner = None;
            neighbours.within(crystal.lattice.position(image), PARTNER_RADIUS, |j, misfit| partner = Some((j, misfit)));
            let (j, misfit) = partner.ok_or_else(|| undetermined("an operation takes an atom to an empty place"))?;
            atom_map.push(j);
            total_misfit += misfit;
        }
        let Fractional(correction) = crystal.lattice.fractional(total_misfit / atom_map.len().max(1) as f64);
        let translation = (rough + Vector3::from(correction)).map(|t| if t.abs() < 1e-14 { 0.0 } else { t });
        Ok(Self { rotation, translation, atom_map, reverses_time: false })
    }
}

/// The type of a crystal's space group.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct SpaceGroup {
    /// From 1 to 230, as in the International Tables.
    pub number: u32,
    /// The short Hermann-Mauguin symbol, such as `Fd-3m`.
    pub symbol: String,
    /// How many primitive cells the given cell holds.
    pub primitive_cells: usize,
}

/// The space group of the atoms, whatever their moments and whichever cell describes them.
pub(crate) fn space_group(crystal: &Crystal) -> Result<SpaceGroup> {
    Ok(SpaceGroup::from(&analyse_structure(crystal)?))
}

impl From<&MoyoDataset> for SpaceGroup {
    fn from(dataset: &MoyoDataset) -> Self {
        Self {
            number: dataset.number.unsigned_abs(),
            symbol: dataset.hm_symbol.replace(' ', ""),
            primitive_cells: dataset.mapping_std_prim.len() / dataset.prim_std_cell.num_atoms(),
        }
    }
}

/// The symmetry and standard cell of the atoms, whatever their moments.
pub(super) fn analyse_structure(crystal: &Crystal) -> Result<MoyoDataset> {
    analyse(crystal, TOLERANCE, |a, b| a.species == b.species)
}

/// Runs the symmetry search, in which only atoms that are `alike` may change places.
pub(super) fn analyse(crystal: &Crystal, tolerance: f64, alike: impl Fn(&Atom, &Atom) -> bool) -> Result<MoyoDataset> {
    let atoms = &crystal.atoms;
    let mut positions: Vec<Vector3<f64>> = atoms.iter().map(|a| a.position.0.map(|x| x - x.floor()).into()).collect();
    let mut kinds: Vec<i32> =
        (0..atoms.len()).map(|i| (0..i).find(|&j| alike(&atoms[i], &atoms[j])).unwrap_or(i) as i32).collect();
    if atoms.is_empty() {
        // An empty lattice has the symmetry of one point in each cell.
        positions.push(Vector3::zeros());
        kinds.push(0);
    }
    let cell = Cell::new(moyo::base::Lattice { basis: *crystal.lattice.direct() }, positions, kinds);
    MoyoDataset::new(&cell, tolerance, AngleTolerance::Default, Setting::Spglib, false).map_err(undetermined)
}

pub(super) fn undetermined(reason: impl std::fmt::Display) -> Error {
    Error::new(format!("the symmetry of the structure could not be determined: {reason}"))
        .key("structure")
        .remedy("check that no two atoms coincide, and give the cell and the positions with more digits")
}

#[cfg(test)]
mod tests;

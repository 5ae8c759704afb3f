//! A crystal's freedom as one vector, with the gradient and a guess at the Hessian in the same terms.
//!
//! The vector holds each atom's displacement u in the starting cell and, if the cell may change, the
//! nine components of L ε. An atom then lies at F (r + u), where F = 1 + ε. If all of the cell is free, ε is
//! symmetric, so that the cell never turns. The length L = Ω^(1/3) puts strains on the scale of displacements.

use nalgebra::{DMatrix, SMatrix};

use super::cell_freedom::CellFreedom;
use crate::system::crystal::{Atom, Cartesian, Crystal, Fractional, Lattice, Neighbours, Symmetry, Tensor};
use crate::{Error, Result};

/// The most that one step strains the cell.
const MOST_STRAIN: f64 = 0.06;
/// What holds an atom that has no neighbour, in Ha/bohr².
const LEAST_STIFFNESS: f64 = 0.005;

/// The ways in which a crystal may change.
pub(super) struct Coordinates {
    pub start: Crystal,
    symmetry: Symmetry,
    /// Whether the cell may change too, and how.
    cell: bool,
    freedom: CellFreedom,
    is_held: bool,
    strains: SMatrix<f64, 9, 9>,
}

impl Coordinates {
    /// Of the crystal's `symmetry`, only what the allowed strains have too is kept.
    pub fn new(
        start: Crystal,
        mut symmetry: Symmetry,
        freedom: Option<CellFreedom>,
        keeps_lattice: bool,
    ) -> Result<Self> {
        let (cell, freedom) = (freedom.is_some(), freedom.unwrap_or(CellFreedom::All));
        let strains = freedom.projection(&start.lattice, keeps_lattice)?;
        symmetry.operations.retain(|operation| {
            let turn = operation.cartesian(&start.lattice).kronecker(&operation.cartesian(&start.lattice));
            (turn * strains - strains * turn).amax() < 1e-4
        });
        Ok(Self { start, symmetry, cell, freedom, is_held: keeps_lattice || freedom != CellFreedom::All, strains })
    }

    /// The part of a strain, or of the gradient by it, that is allowed.
    fn free_part(&self, tensor: &Tensor) -> Tensor {
        let symmetric = self.symmetry.symmetrise_tensor(&self.start.lattice, tensor);
        Tensor::from_column_slice(
            (self.strains * SMatrix::<f64, 9, 1>::from_column_slice(symmetric.as_slice())).as_slice(),
        )
    }

    /// `to`, or as much of the way there `from` a point as strains the cell by no more than a limit.
    pub fn limited(&self, from: &[f64], to: &[f64]) -> Vec<f64> {
        let strain = (self.split(to).1 - self.split(from).1).singular_values().max() / self.length();
        let share = (MOST_STRAIN / strain).min(1.0);
        from.iter().zip(to).map(|(from, to)| if share < 1.0 { from + share * (to - from) } else { *to }).collect()
    }

    /// The largest component of a stress that the cell is free to yield to.
    pub fn largest_stress(&self, lattice: &Lattice, excess: &Tensor) -> f64 {
        if !self.is_held {
            return excess.amax();
        }
        let (forward, back) = (self.start.lattice.deformation_to(lattice), lattice.deformation_to(&self.start.lattice));
        (self.free_part(&(self.freedom.unconstrained(lattice, excess) * back.transpose())) * forward.transpose()).amax()
    }

    pub fn count(&self) -> usize {
        3 * self.start.atoms.len() + if self.cell { 9 } else { 0 }
    }

    fn length(&self) -> f64 {
        self.start.lattice.volume().cbrt()
    }

    fn split(&self, x: &[f64]) -> (Vec<Cartesian>, Tensor) {
        let (atoms, cell) = x.split_at(3 * self.start.atoms.len());
        let tensor = if self.cell { Tensor::from_column_slice(cell) } else { Tensor::zeros() };
        (atoms.chunks(3).map(Cartesian::from_column_slice).collect(), tensor)
    }

    /// The part of `x` that keeps the symmetry and leaves the fixed atoms alone.
    pub fn allowed(&self, x: &[f64]) -> Vec<f64> {
        let (vectors, tensor) = self.split(x);
        let vectors = self.symmetry.symmetrise_vectors(&self.start.lattice, vectors);
        let tensor = self.free_part(&tensor);
        let free = |(v, atom): (&Cartesian, &Atom)| [0, 1, 2].map(|i| if atom.fixed[i] { 0.0 } else { v[i] });
        vectors.iter().zip(&self.start.atoms).flat_map(free).chain(tensor.iter().copied()).take(x.len()).collect()
    }

    /// The crystal at `x`.
    pub fn crystal(&self, x: &[f64]) -> Result<Crystal> {
        let (displacements, strain) = self.split(x);
        let start = &self.start.lattice;
        let lattice =
            Lattice::from_columns(self.freedom.deformation(start, &(strain / self.length())) * start.direct())
                .ok_or_else(|| {
                    Error::new("the cell has collapsed").remedy("check the pressure and the cutoff").key("relax")
                })?;
        let atoms = self.start.atoms.iter().zip(displacements).map(|(atom, u)| {
            let Fractional(shift) = start.fractional(u);
            Atom { position: Fractional([0, 1, 2].map(|i| atom.position.0[i] + shift[i])), ..atom.clone() }
        });
        Ok(Crystal { lattice, atoms: atoms.collect() })
    }

    /// The gradient of E + pΩ in the cell `lattice`: -Fᵀ f for an atom, and Ω (σ + p) F⁻ᵀ / L for the strain.
    pub fn gradient(&self, lattice: &Lattice, forces: &[Cartesian], excess_stress: &Tensor) -> Vec<f64> {
        let (forward, back) = (self.start.lattice.deformation_to(lattice), lattice.deformation_to(&self.start.lattice));
        let cell =
            lattice.volume() / self.length() * self.freedom.unconstrained(lattice, excess_stress) * back.transpose();
        let atoms = forces.iter().flat_map(|force| <[f64; 3]>::from(-forward.transpose() * force));
        self.allowed(&atoms.chain(cell.iter().copied()).take(self.count()).collect::<Vec<f64>>())
    }

    /// The largest force on an atom in `gradient`, which leaves out the fixed directions.
    pub fn largest_force(&self, lattice: &Lattice, gradient: &[f64]) -> f64 {
        let back = lattice.deformation_to(&self.start.lattice);
        self.split(gradient).0.iter().map(|g| (back.transpose() * g).norm()).fold(0.0, f64::max)
    }

    /// The Hessian of springs between neighbours, and of an isotropic solid made of them.
    pub fn hessian(&self) -> DMatrix<f64> {
        let mut hessian = LEAST_STIFFNESS * DMatrix::identity(self.count(), self.count());
        // Ω B = Σ k r² / 9, where each spring is listed from both of its ends.
        let mut bulk = 0.0;
        for (i, j, bond, k) in springs(&self.start) {
            let block = k * (0.9 * bond * bond.transpose() / bond.norm_squared() + 0.1 * Tensor::identity());
            for (a, b) in (0..9).map(|n| (n / 3, n % 3)) {
                hessian[(3 * i + a, 3 * i + b)] += block[(a, b)];
                hessian[(3 * i + a, 3 * j + b)] -= block[(a, b)];
            }
            bulk += k * bond.norm_squared() / 18.0;
        }
        // E = Ω (λ (tr ε)² / 2 + μ ε:ε), and central forces give λ = μ = 3B/5.
        let (lame, first) = (0.6 * bulk / self.length().powi(2), 3 * self.start.atoms.len());
        for (a, b) in (0..81).map(|n| (n / 9, n % 9)).filter(|_| self.cell) {
            hessian[(first + a, first + b)] += lame * (f64::from(a % 4 == 0 && b % 4 == 0) + 2.0 * f64::from(a == b));
        }
        if self.cell && self.is_held {
            let mut block = hessian.fixed_view_mut::<9, 9>(first, first);
            let held = self.strains * block.clone_owned() * self.strains + SMatrix::identity() - self.strains;
            block.copy_from(&held);
        }
        // Nothing pulls on a fixed coordinate.
        for index in (0..first).filter(|index| self.start.atoms[index / 3].fixed[index % 3]) {
            hessian.row_mut(index).fill(0.0);
            hessian.column_mut(index).fill(0.0);
            hessian[(index, index)] = 1.0;
        }
        hessian
    }
}

/// Each pair of neighbours, from both ends, with the vector between them and a stiffness.
///
/// A bond of length r gets 1.7 Ha / r², which suits both O-H and Si-Si. The stiffness dies away beyond
/// the distance that the two atoms keep from their nearest neighbours.
fn springs(crystal: &Crystal) -> Vec<(usize, usize, Cartesian, f64)> {
    const REACH: f64 = 10.0;
    let neighbours = Neighbours::of(crystal);
    let mut pairs = Vec::new();
    let mut nearest = vec![REACH; crystal.atoms.len()];
    for (i, atom) in crystal.atoms.iter().enumerate() {
        neighbours.around(i, crystal.lattice.position(atom.position), REACH, |j, bond| {
            nearest[i] = nearest[i].min(bond.norm());
            pairs.push((i, j, bond));
        });
    }
    let spring = |(i, j, bond): (usize, usize, Cartesian)| {
        let stretch = bond.norm() / nearest[i].max(nearest[j]) - 1.0;
        (i, j, bond, 1.7 / bond.norm_squared() * (-6.0 * stretch).exp())
    };
    pairs.into_iter().map(spring).collect()
}

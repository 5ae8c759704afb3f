//! The lattice, the atoms in it, and the two kinds of coordinates.

use std::f64::consts::TAU;
use std::ops::RangeInclusive;

use nalgebra::{Matrix3, Vector3};

use super::Element;
use crate::numerics::rounding::is_whole;

/// The most atoms in a cell, after repeating.
pub(crate) const MOST_ATOMS: usize = 10_000;
/// Atoms nearer than this, in bohr, are a mistake: the shortest bond, in H₂, has 1.4.
pub(crate) const LEAST_DISTANCE: f64 = 0.5;

/// A Cartesian vector: in bohr in real space, in 1/bohr in reciprocal space.
pub(crate) type Cartesian = Vector3<f64>;

/// A Cartesian tensor, such as a strain or a stress.
pub(crate) type Tensor = Matrix3<f64>;

/// A position in fractions of the lattice vectors.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Fractional(pub [f64; 3]);

impl Fractional {
    /// The same place in the cell, from 0 to below 1, and without the rounding errors that would put it at 0.999…
    pub fn wrapped(self) -> Self {
        Self(self.0.map(|x| if is_whole(x, 1e-13) { 0.0 } else { x - x.floor() }))
    }
}

/// A wave vector in fractions of the reciprocal lattice vectors.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct WaveVector(pub [f64; 3]);

/// Three lattice vectors aᵢ and their reciprocals bⱼ, with aᵢ·bⱼ = 2π δᵢⱼ. Either handedness.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Lattice {
    direct: Matrix3<f64>,
    reciprocal: Matrix3<f64>,
}

impl Lattice {
    /// The lattice with these vectors, in bohr. `None` if they are flat or not finite.
    pub fn new(rows: [[f64; 3]; 3]) -> Option<Self> {
        Self::from_columns(Matrix3::from_fn(|axis, vector| rows[vector][axis]))
    }

    /// The lattice whose vectors are the columns of `direct`. `None` if they are flat or not finite.
    pub fn from_columns(direct: Matrix3<f64>) -> Option<Self> {
        let box_volume: f64 = direct.column_iter().map(|a| a.norm()).product();
        let spans_space = direct.determinant().abs() > 1e-6 * box_volume;
        let inverse = direct.try_inverse().filter(|_| spans_space)?;
        // Reducing a cell takes whole numbers up to the square of this ratio, and they must fit in 32 bits.
        let length_over_thickness = direct.norm() * inverse.norm();
        (length_over_thickness < 4e4).then_some(())?;
        Some(Self { direct, reciprocal: TAU * inverse.transpose() })
    }

    /// The lattice vectors, one a row.
    pub fn rows(&self) -> [[f64; 3]; 3] {
        [0, 1, 2].map(|i| self.direct.column(i).into_owned().into())
    }

    /// The lattice vectors as columns.
    pub fn direct(&self) -> &Matrix3<f64> {
        &self.direct
    }

    /// The reciprocal vectors as columns.
    pub fn reciprocal(&self) -> &Matrix3<f64> {
        &self.reciprocal
    }

    /// The distance between the two faces of the cell that this lattice vector joins.
    pub fn thickness(&self, axis: usize) -> f64 {
        TAU / self.reciprocal.column(axis).norm()
    }

    /// The F that takes this lattice to the `other`.
    pub fn deformation_to(&self, other: &Self) -> Matrix3<f64> {
        other.direct * self.reciprocal.transpose() / TAU
    }

    /// So many cells along each vector, unless that is too long and thin for a lattice.
    pub fn supercell(&self, counts: [usize; 3]) -> Option<Self> {
        Self::from_columns(self.direct * Matrix3::from_diagonal(&Vector3::from(counts).cast()))
    }

    /// The same lattice, spanned by its shortest vectors (Minkowski's reduction). A search in this
    /// basis costs the same however skewed the given one is.
    pub fn reduced(&self) -> Self {
        let reduction = moyo::base::Lattice { basis: self.direct }.minkowski_reduce().ok();
        reduction
            .and_then(|(_, change)| Self::from_columns(self.direct * change.cast::<f64>()))
            .unwrap_or_else(|| self.clone())
    }

    /// The lattice after a small symmetric strain ε_ab.
    pub fn strained(&self, [a, b]: [usize; 2], strain: f64) -> Self {
        let share = |i: usize, j: usize| 0.5 * (f64::from([i, j] == [a, b]) + f64::from([j, i] == [a, b]));
        let stretch = Matrix3::from_fn(|i, j| f64::from(i == j) + strain * share(i, j));
        Self::from_columns(stretch * self.direct).unwrap_or_else(|| self.clone())
    }

    /// The function that takes a vector to its shortest copy, which lies in the Wigner-Seitz cell.
    pub fn nearest_image(&self) -> impl Fn(Cartesian) -> Cartesian + Sync + use<> {
        let reduced = self.reduced();
        let shifts: Vec<_> =
            integer_box([-1..=1, -1..=1, -1..=1]).map(|n| reduced.position(Fractional(n.map(|n| n as f64)))).collect();
        move |r| {
            let mut nearest = reduced.position(Fractional(reduced.fractional(r).0.map(|x| x - x.round())));
            while let Some(shift) =
                shifts.iter().find(|shift| (nearest + *shift).norm_squared() < nearest.norm_squared() - 1e-10)
            {
                nearest += shift;
            }
            nearest
        }
    }

    pub fn volume(&self) -> f64 {
        self.direct.determinant().abs()
    }

    pub fn position(&self, x: Fractional) -> Cartesian {
        self.direct * Vector3::from(x.0)
    }

    pub fn fractional(&self, r: Cartesian) -> Fractional {
        Fractional((self.reciprocal.tr_mul(&r) / TAU).into())
    }

    /// A rotation of fractional coordinates, in Cartesian ones.
    pub fn rotation(&self, rotation: &Matrix3<i32>) -> Tensor {
        self.direct * rotation.cast::<f64>() * self.reciprocal.transpose() / TAU
    }

    pub fn momentum(&self, k: WaveVector) -> Cartesian {
        self.reciprocal * Vector3::from(k.0)
    }

    pub fn wave_vector(&self, q: Cartesian) -> WaveVector {
        WaveVector((self.direct.tr_mul(&q) / TAU).into())
    }
}

/// An atom of the cell.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Atom {
    pub element: Element,
    /// Atoms of one species share a pseudopotential. Species count from 0 without gaps.
    pub species: usize,
    pub position: Fractional,
    /// The magnetic moment to start from, in μB, along the unit vector `axis`. That is z, unless the spins are
    /// noncollinear.
    pub moment: f64,
    pub axis: Cartesian,
    /// The Cartesian directions in which a relaxation may not move it.
    pub fixed: [bool; 3],
    /// The Hubbard U of its shell, if its species has one.
    pub hubbard_u: f64,
}

impl Atom {
    /// An atom of species 0 that is free to move and has no moment.
    pub fn new(element: Element, position: Fractional) -> Self {
        Self { element, species: 0, position, moment: 0.0, axis: Cartesian::z(), fixed: [false; 3], hubbard_u: 0.0 }
    }

    pub fn moment_vector(&self) -> Cartesian {
        self.moment * self.axis
    }

    pub fn set_moment_vector(&mut self, vector: Cartesian) {
        (self.moment, self.axis) = (vector.norm(), vector.try_normalize(0.0).unwrap_or_else(Cartesian::z));
    }

    /// Whether a symmetry of the calculation may exchange the two.
    pub fn is_like(&self, other: &Self) -> bool {
        let traits = |atom: &Self| (atom.species, atom.moment_vector(), atom.fixed, atom.hubbard_u);
        traits(self) == traits(other)
    }
}

/// A periodic arrangement of atoms.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Crystal {
    pub lattice: Lattice,
    pub atoms: Vec<Atom>,
}

impl Crystal {
    /// The crystal with a species for each element.
    pub fn by_element(lattice: Lattice, atoms: impl IntoIterator<Item = Atom>) -> Self {
        let mut crystal = Self { lattice, atoms: atoms.into_iter().collect() };
        crystal.sort_into_species(|_, atom| atom.element);
        crystal
    }

    /// The fraction of each atom along a lattice vector, in that copy of the cell which keeps a slab in one piece.
    pub fn heights(&self, axis: usize) -> Vec<f64> {
        let places = || self.atoms.iter().map(move |atom| atom.position.0[axis]);
        let depth = |bottom: f64| places().map(|x| (x - bottom + 1e-9).rem_euclid(1.0)).fold(0.0, f64::max);
        let bottom = places().min_by_key(|&x| (1e6 * depth(x)).round() as i64).unwrap_or(0.0);
        places().map(|x| bottom - 1e-9 + (x - bottom + 1e-9).rem_euclid(1.0)).collect()
    }

    /// Makes a species of each `kind` that an atom and its index have, and returns the first atom of each.
    pub fn sort_into_species<K: PartialEq>(&mut self, mut kind: impl FnMut(usize, &Atom) -> K) -> Vec<usize> {
        let mut known: Vec<(K, usize)> = Vec::new();
        for (index, atom) in self.atoms.iter_mut().enumerate() {
            let own: K = kind(index, atom);
            atom.species = known.iter().position(|other| other.0 == own).unwrap_or(known.len());
            if atom.species == known.len() {
                known.push((own, index));
            }
        }
        known.into_iter().map(|(_, first)| first).collect()
    }

    /// The number of species.
    pub fn species(&self) -> usize {
        self.atoms.iter().map(|atom| atom.species + 1).max().unwrap_or(0)
    }

    /// The supercell with `counts` copies, at least one, along each lattice vector. The atoms come
    /// copy by copy, the original first.
    pub fn repeated(&self, counts: [usize; 3]) -> Self {
        let stretch = Vector3::from(counts).cast();
        let lattice = Lattice {
            direct: self.lattice.direct * Matrix3::from_diagonal(&stretch),
            reciprocal: self.lattice.reciprocal * Matrix3::from_diagonal(&stretch.map(f64::recip)),
        };
        let copy = |offset: [i64; 3]| {
            self.atoms.iter().map(move |atom| {
                let position = Fractional([0, 1, 2].map(|i| (atom.position.0[i] + offset[i] as f64) / stretch[i]));
                Atom { position, ..atom.clone() }
            })
        };
        Self { lattice, atoms: integer_box(counts.map(|n| 0..=n as i64 - 1)).flat_map(copy).collect() }
    }
}

/// The longest stretch of a fractional coordinate that holds none of the `places`.
pub(crate) fn widest_opening(places: impl Iterator<Item = f64>) -> f64 {
    let mut places: Vec<f64> = places.map(|x| x.rem_euclid(1.0)).collect();
    places.sort_by(f64::total_cmp);
    places.extend(places.first().map(|first| first + 1.0));
    places.windows(2).map(|pair| pair[1] - pair[0]).fold(0.0, f64::max)
}

/// Every triple of integers in the three ranges, the last running fastest.
pub(crate) fn integer_box([xs, ys, zs]: [RangeInclusive<i64>; 3]) -> impl Iterator<Item = [i64; 3]> {
    xs.flat_map(move |x| ys.clone().map(move |y| (x, y))).flat_map(move |(x, y)| zs.clone().map(move |z| [x, y, z]))
}

//! The primitive cell that a supercell is made of, even if some of its atoms are exchanged, missing or displaced.

use nalgebra::Vector3;

use super::{Atom, Cartesian, Crystal, Fractional, Lattice, Neighbours, Tensor, WaveVector};
use crate::error::Result;
use crate::numerics::rounding::rounded;

/// How far from the image of another, in bohr, an atom still counts as being on it.
const REACH: f64 = 0.9;
/// A translation of the host takes these shares of the atoms onto an atom, and onto one of their own element. The half
/// translations within diamond, fluorite, rock salt and perovskite each miss one of the two.
const ONTO_ANY: f64 = 0.75;
const ONTO_ALIKE: f64 = 0.5;

/// A primitive cell within a supercell.
#[derive(Clone, Debug)]
pub(crate) struct Host {
    /// The supercell's vectors as columns, in whole multiples of the primitive ones.
    multiples: Tensor,
}

impl Host {
    /// From its vectors as rows, in fractions of the supercell's, unless those are no whole multiples of them.
    pub fn new(rows: [[f64; 3]; 3]) -> Option<Self> {
        let inverse = Tensor::from(rows).try_inverse()?;
        let multiples = inverse.map(f64::round);
        ((inverse - multiples).amax() < 1e-3 && (0.5..1e6).contains(&multiples.determinant().abs()))
            .then_some(Self { multiples })
    }

    /// The smallest cell that most atoms repeat with.
    pub fn of(crystal: &Crystal) -> Result<Self> {
        let translations = translations(crystal);
        // Fractions of the given vectors come first, since they are what the supercell was most likely built from.
        let is_along = |axis: usize, t: &Vector3<f64>| (0..3).all(|other| other == axis || t[other].abs() < 1e-9);
        let counts = Vector3::from_fn(|axis, _| translations.iter().filter(|t| is_along(axis, t)).count() as f64);
        if counts.product() == translations.len() as f64 {
            return Ok(Self { multiples: Tensor::from_diagonal(&counts) });
        }
        let sites = translations.iter().map(|&t| Atom::new(crystal.atoms[0].element, Fractional(t.into())));
        let primitive = Crystal::by_element(crystal.lattice.clone(), sites).primitive()?.0.lattice;
        Ok(Self::between(&crystal.lattice, &primitive))
    }

    pub fn between(supercell: &Lattice, primitive: &Lattice) -> Self {
        let multiples = primitive.reciprocal().tr_mul(supercell.direct()) / std::f64::consts::TAU;
        Self { multiples: multiples.map(f64::round) }
    }

    /// The primitive cells in the supercell.
    pub fn cells(&self) -> usize {
        self.multiples.determinant().abs().round() as usize
    }

    fn fractions(&self) -> Tensor {
        self.multiples.try_inverse().unwrap_or_else(Tensor::identity)
    }

    /// What [`Self::new`] takes.
    pub fn rows(&self) -> [[f64; 3]; 3] {
        self.fractions().map(|x| x + 0.0).into()
    }

    pub fn lattice(&self, supercell: &Lattice) -> Lattice {
        Lattice::from_columns(supercell.direct() * self.fractions()).unwrap_or_else(|| supercell.clone())
    }

    /// A wave vector in fractions of the supercell's reciprocal vectors, from those of the primitive cell's.
    pub fn in_supercell(&self, k: WaveVector) -> WaveVector {
        WaveVector(self.multiples.tr_mul(&Vector3::from(k.0)).into())
    }

    /// The reverse.
    pub fn in_primitive(&self) -> impl Fn(WaveVector) -> WaveVector + use<> {
        let fractions = self.fractions();
        move |k| WaveVector(fractions.tr_mul(&Vector3::from(k.0)).map(|x| rounded(x, 13)).into())
    }
}

/// The group of the translations that nearly hold, in fractions from 0 to 1.
fn translations(crystal: &Crystal) -> Vec<Vector3<f64>> {
    let (lattice, atoms, neighbours) = (&crystal.lattice, &crystal.atoms, Neighbours::of(crystal));
    // The mean misfit of the atoms that land on one, if enough do.
    let misfit = |t: Vector3<f64>| {
        let (mut sum, mut any, mut alike) = (Cartesian::zeros(), 0.0, 0.0);
        for atom in atoms {
            neighbours.within(
                lattice.position(Fractional((Vector3::from(atom.position.0) + t).into())),
                REACH,
                |other, apart| {
                    (sum, any, alike) =
                        (sum + apart, any + 1.0, alike + f64::from(atoms[other].element == atom.element));
                },
            );
        }
        let count = atoms.len() as f64;
        (any >= ONTO_ANY * count && alike >= ONTO_ALIKE * count).then(|| Vector3::from(lattice.fractional(sum / any).0))
    };
    let wrapped =
        |t: Vector3<f64>| t.map(|x| (x + 1e-9).rem_euclid(1.0) - 1e-9).map(|x| if x < 1e-9 { 0.0 } else { x });
    let is_in = |group: &[Vector3<f64>], t: Vector3<f64>| group.iter().any(|known| (known - wrapped(t)).amax() < 1e-6);
    let mut group = vec![Vector3::zeros()];
    // One of these three is surely no defect.
    let starts = [0, atoms.len() / 2, atoms.len().saturating_sub(1)].into_iter().filter_map(|index| atoms.get(index));
    for (from, to) in starts.flat_map(|from| atoms.iter().map(move |to| (from, to))) {
        let rough = Vector3::from(to.position.0) - Vector3::from(from.position.0);
        let Some(t) = misfit(rough).map(|correction| rough + correction) else { continue };
        let fractions = (1..=2 * atoms.len()).map(|order| (order as f64 * t).map(f64::round) / order as f64);
        let Some(t) = { fractions }.find(|exact| lattice.position(Fractional((exact - t).into())).norm() < 0.3 * REACH)
        else {
            continue;
        };
        let multiples = (1..).map(|n| f64::from(n) * t).take_while(|&multiple| !is_in(&group, multiple));
        let new: Vec<_> =
            multiples.flat_map(|multiple| group.iter().map(move |known| wrapped(known + multiple))).collect();
        if new.iter().all(|&t| misfit(t).is_some()) {
            group.extend(new);
        }
    }
    group
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::system::crystal::Element;
    use crate::system::crystal::samples::{crystal, cube, disguised, silicon};

    #[test]
    fn defects_leave_the_host_and_no_crystal_is_taken_for_a_simpler_one() {
        let mut doped = silicon().repeated([2, 2, 3]);
        doped.atoms[0].element = Element::from_symbol("P").unwrap();
        doped.atoms[1].position.0[0] += 0.02;
        doped.atoms.remove(7);
        assert_eq!(Host::of(&doped).unwrap().rows(), [[0.5, 0.0, 0.0], [0.0, 0.5, 0.0], [0.0, 0.0, 1.0 / 3.0]]);
        let other = disguised(&doped, 3);
        let host = Host::of(&other).unwrap();
        assert!(
            host.cells() == 12 && (host.lattice(&other.lattice).volume() - silicon().lattice.volume()).abs() < 1e-9
        );

        let faces = [[0.0, 0.5, 0.5], [0.5, 0.0, 0.5], [0.5, 0.5, 0.0]];
        let of = |sites: &[(&str, [f64; 3])]| {
            let atoms =
                sites.iter().map(|&(symbol, x)| Atom::new(Element::from_symbol(symbol).unwrap(), Fractional(x)));
            Host::of(&Crystal::by_element(crystal(cube(7.5), &[(0, [0.0; 3])]).lattice, atoms)).unwrap().cells()
        };
        assert_eq!(of(&[("Sr", [0.0; 3]), ("Ti", [0.5; 3]), ("O", faces[0]), ("O", faces[1]), ("O", faces[2])]), 1);
        assert_eq!(of(&[("Cs", [0.0; 3]), ("Cl", [0.5; 3])]), 1);
        assert_eq!(of(&[("Mg", [0.0; 3]), ("Al", faces[0]), ("Al", faces[1]), ("Al", faces[2])]), 4);
        assert_eq!(Host::of(&silicon()).unwrap().cells(), 1);
    }
}

//! Finds the atoms near a point, periodic images included, in a time independent of the cell's size.

use std::f64::consts::SQRT_2;

use super::{Cartesian, Crystal, Fractional, Lattice, integer_box};

/// The atoms of a crystal, sorted into bins that divide its reduced cell.
pub(crate) struct Neighbours {
    lattice: Lattice,
    divisions: [i64; 3],
    /// In each bin, the index of an atom and the position of its image there.
    bins: Vec<Vec<(usize, Cartesian)>>,
}

impl Neighbours {
    pub fn of(crystal: &Crystal) -> Self {
        let lattice = crystal.lattice.reduced();
        let count = crystal.atoms.len().max(1);
        let width = (lattice.volume() / count as f64).cbrt();
        let divisions: [i64; 3] = [0, 1, 2].map(|i| ((lattice.thickness(i) / width) as i64).clamp(1, count as i64));
        let bins = vec![Vec::new(); divisions.iter().product::<i64>() as usize];
        let mut neighbours = Self { lattice, divisions, bins };
        for (index, atom) in crystal.atoms.iter().enumerate() {
            let r = crystal.lattice.position(atom.position);
            let Fractional(x) = neighbours.lattice.fractional(r);
            let (bin, offset) = neighbours.fold([0, 1, 2].map(|i| neighbours.slice(i, x[i])));
            neighbours.bins[bin].push((index, r - offset));
        }
        neighbours
    }

    /// Calls `visit` with the index of each atom that has an image within `radius` of `centre`, and
    /// the vector from `centre` to that image; once for each image.
    pub fn within(&self, centre: Cartesian, radius: f64, mut visit: impl FnMut(usize, Cartesian)) {
        let Fractional(x) = self.lattice.fractional(centre);
        let slices = [0, 1, 2].map(|i| {
            let reach = radius / self.lattice.thickness(i);
            self.slice(i, x[i] - reach)..=self.slice(i, x[i] + reach)
        });
        for (bin, offset) in integer_box(slices).map(|place| self.fold(place)) {
            for (index, r) in &self.bins[bin] {
                let separation = r + offset - centre;
                if separation.norm_squared() <= radius * radius {
                    visit(*index, separation);
                }
            }
        }
    }

    /// Like `within`, around `atom` at `centre`, and leaving out the atom itself but not its images.
    pub fn around(&self, atom: usize, centre: Cartesian, radius: f64, mut visit: impl FnMut(usize, Cartesian)) {
        let shortest = self.shortest_period();
        self.within(centre, radius, |index, separation| {
            if index != atom || separation.norm() > 0.5 * shortest {
                visit(index, separation);
            }
        });
    }

    fn shortest_period(&self) -> f64 {
        self.lattice.direct().column_iter().map(|a| a.norm()).fold(f64::INFINITY, f64::min)
    }

    /// The layer of bins, counted through all space, that holds the fraction `x` along `axis`.
    fn slice(&self, axis: usize, x: f64) -> i64 {
        (x * self.divisions[axis] as f64).floor() as i64
    }

    /// The bin of the cell that repeats at `place`, and the lattice vector that takes it there.
    fn fold(&self, place: [i64; 3]) -> (usize, Cartesian) {
        let bin: i64 = (0..3).fold(0, |bin, i| bin * self.divisions[i] + place[i].rem_euclid(self.divisions[i]));
        let cell = Fractional([0, 1, 2].map(|i| place[i].div_euclid(self.divisions[i]) as f64));
        (bin as usize, self.lattice.position(cell))
    }
}

impl Crystal {
    /// The two closest atoms, lower index first, and their distance in bohr. The indices are equal if
    /// that is an atom and its own image. `None` without atoms.
    pub fn closest_pair(&self) -> Option<(usize, usize, f64)> {
        let neighbours = Neighbours::of(self);
        // No arrangement of this density keeps its atoms further apart than close packing does.
        let close_packed = (SQRT_2 * self.lattice.volume() / self.atoms.len() as f64).cbrt();
        let mut radius = 1.001 * close_packed.min(neighbours.shortest_period());
        let mut closest = None;
        for (i, atom) in self.atoms.iter().enumerate() {
            neighbours.around(i, self.lattice.position(atom.position), radius, |j, separation| {
                if separation.norm() < radius {
                    radius = separation.norm();
                    closest = Some((i.min(j), i.max(j), radius));
                }
            });
        }
        closest
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::system::crystal::samples::{crystal, disguised, rattled, silicon};

    #[test]
    fn the_closest_pair_is_that_of_an_exhaustive_search_in_any_basis() {
        for seed in 0..20 {
            let plain = rattled(&silicon().repeated([2, 1, 3]), 3.0, seed);
            let mut expected = (0, 0, f64::INFINITY);
            for (j, b) in plain.atoms.iter().enumerate() {
                for (i, a) in plain.atoms[..j].iter().enumerate() {
                    for n in integer_box([-3..=3, -3..=3, -3..=3]) {
                        let step = Fractional([0, 1, 2].map(|c| a.position.0[c] - b.position.0[c] + n[c] as f64));
                        let distance = plain.lattice.position(step).norm();
                        if distance < expected.2 {
                            expected = (i, j, distance);
                        }
                    }
                }
            }
            let (i, j, distance) = disguised(&plain, seed).closest_pair().unwrap();
            assert_eq!((i, j), (expected.0, expected.1));
            assert!((distance - expected.2).abs() < 1e-10);
        }
    }

    #[test]
    fn own_images_and_coinciding_atoms_count() {
        let rows = [[3.0, 0.0, 0.0], [30.0, 4.0, 0.0], [0.0, 0.0, 50.0]];
        assert_eq!(crystal(rows, &[]).closest_pair(), None);
        assert_eq!(crystal(rows, &[(0, [0.0; 3])]).closest_pair(), Some((0, 0, 3.0)));
        assert_eq!(crystal(rows, &[(0, [0.0; 3]), (0, [0.0; 3])]).closest_pair(), Some((0, 1, 0.0)));
    }
}

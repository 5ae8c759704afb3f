//! The dispersion correction D3 (Grimme, Antony, Ehrlich and Krieg, J. Chem. Phys. 132, 154104, 2010):
//!
//! E = -Σ [f₆ C₆/r⁶ + s₈ f₈ C₈/r⁸] over the pairs, and the term of Axilrod, Teller and Muto over the triples.
//!
//! Each C₆ is interpolated in the coordination numbers of its two atoms, so it changes as any neighbour moves.

use ndarray::Array2;

use super::attraction::Attraction;
use crate::numerics::parallel;
use crate::system::crystal::{Cartesian, Crystal, Neighbours};
use crate::system::dispersion::{D3Element, Damping, d3_pair};

/// How far pairs count, and how far neighbours and the sides of triples, in bohr. These are the limits of Grimme's program.
const PAIR_REACH: f64 = 94.868_329_805_051_38;
const NEAR_REACH: f64 = 40.0;
/// The steepness of the count of neighbours, and that of the weights of the references.
const K1: f64 = 16.0;
const K3: f64 = 4.0;

/// Two atoms, wherever their images lie.
#[derive(Clone, Copy)]
struct Pair {
    c6: f64,
    /// ∂ ln C₆ by the coordination number of the first.
    log_slope: f64,
    /// C₈/C₆, and the radius of the damping.
    ratio: f64,
    radius: f64,
}

/// A part of the energy, and its derivative by each atom's coordination number.
struct Part {
    sum: Attraction,
    slopes: Vec<f64>,
}

struct Sums<'a> {
    crystal: &'a Crystal,
    neighbours: Neighbours,
    elements: Vec<D3Element>,
}

pub(super) fn correction(crystal: &Crystal, damping: Damping, s8: f64, three_body: bool) -> Attraction {
    let elements = crystal.atoms.iter().map(|atom| D3Element::of(atom.element)).collect();
    let (sums, atoms) = (Sums { crystal, neighbours: Neighbours::of(crystal), elements }, 0..crystal.atoms.len());
    let coordination = parallel::map(atoms.clone(), |i| {
        let mut count = 0.0;
        sums.for_each_bond(i, |_, _, share, _| count += share);
        count
    });
    let pairs = sums.pairs(&coordination);
    let parts = parallel::map(atoms.clone(), |i| {
        let mut part = Part { sum: Attraction::zero(crystal), slopes: vec![0.0; crystal.atoms.len()] };
        sums.add_pairs(i, &pairs, damping, s8, &mut part);
        if three_body {
            sums.add_triples(i, &pairs, &mut part);
        }
        part
    });
    let mut sum = Attraction::zero(crystal);
    for i in atoms {
        let by_count: f64 = parts.iter().map(|part| part.slopes[i]).sum();
        sums.for_each_bond(i, |j, separation, _, slope| sum.add_slope([i, j], separation, by_count * slope));
        sum.add(&parts[i].sum);
    }
    sum
}

impl Sums<'_> {
    fn around(&self, i: usize, reach: f64, visit: impl FnMut(usize, Cartesian)) {
        self.neighbours.around(i, self.crystal.lattice.position(self.crystal.atoms[i].position), reach, visit);
    }

    /// Calls `visit(j, separation, share, slope)` with what each neighbour adds to the coordination number, eq. 15, and the
    /// slope of that over r.
    fn for_each_bond(&self, i: usize, mut visit: impl FnMut(usize, Cartesian, f64, f64)) {
        self.around(i, NEAR_REACH, |j, separation| {
            let x = (self.elements[i].covalent_radius + self.elements[j].covalent_radius) / separation.norm();
            let share = (1.0 + (-K1 * (x - 1.0)).exp()).recip();
            visit(j, separation, share, -K1 * x * share * (1.0 - share) / separation.norm_squared());
        });
    }

    /// C₆ as the mean over the references with Gaussian weights, eq. 16.
    fn pairs(&self, coordination: &[f64]) -> Array2<Pair> {
        // The weight of each reference of an atom, and its slope.
        let weights = self.elements.iter().zip(coordination).map(|(element, count)| {
            let misses: Vec<f64> = element.references.iter().map(|reference| count - reference).collect();
            let least = misses.iter().fold(f64::INFINITY, |least, miss| least.min(miss * miss));
            let raw: Vec<f64> = misses.iter().map(|miss| (-K3 * (miss * miss - least)).exp()).collect();
            let total: f64 = raw.iter().sum();
            let mean = raw.iter().zip(&misses).map(|(raw, miss)| raw * miss).sum::<f64>() / total;
            raw.iter().zip(&misses).map(|(raw, miss)| [raw / total, -2.0 * K3 * (miss - mean) * raw / total]).collect()
        });
        let (weights, atoms): (Vec<Vec<[f64; 2]>>, _) = (weights.collect(), &self.crystal.atoms);
        let first_of = |species: usize| atoms.iter().find(|atom| atom.species == species).unwrap_or(&atoms[0]).element;
        let species = self.crystal.species();
        let tables = Array2::from_shape_fn((species, species), |(a, b)| d3_pair(first_of(a), first_of(b)));
        Array2::from_shape_fn((atoms.len(), atoms.len()), |(i, j)| {
            let (radius, table) = &tables[(atoms[i].species, atoms[j].species)];
            let rows =
                table.iter().map(|row| row.iter().zip(&weights[j]).map(|(c6, weight)| c6 * weight[0]).sum::<f64>());
            let [c6, slope] =
                rows.zip(&weights[i]).fold([0.0; 2], |sum, (row, weight)| [0, 1].map(|n| sum[n] + row * weight[n]));
            Pair {
                c6,
                log_slope: slope / c6,
                ratio: 3.0 * self.elements[i].root_q * self.elements[j].root_q,
                radius: *radius,
            }
        })
    }

    /// Half of each pair that atom i is in.
    fn add_pairs(&self, i: usize, pairs: &Array2<Pair>, damping: Damping, s8: f64, part: &mut Part) {
        self.around(i, PAIR_REACH, |j, separation| {
            let (Pair { c6, log_slope, ratio, radius }, square) = (pairs[(i, j)], separation.norm_squared());
            // f/rⁿ for n = 2 × half, and its derivative by ln r.
            let damped = |half: i32| match damping {
                Damping::Zero { sr6 } => {
                    let t = 6.0 * ((if half == 3 { sr6 * radius } else { radius }).powi(2) / square).powi(half + 4);
                    let value = (square.powi(half) * (1.0 + t)).recip();
                    (value, 2.0 * value * (f64::from(half + 4) * t / (1.0 + t) - f64::from(half)))
                }
                Damping::BeckeJohnson { a1, a2 } => {
                    let value = (square.powi(half) + (a1 * ratio.sqrt() + a2).powi(2 * half)).recip();
                    (value, -2.0 * f64::from(half) * square.powi(half) * value * value)
                }
            };
            let (sixth, eighth) = (damped(3), damped(4));
            let energy = -0.5 * c6 * (sixth.0 + s8 * ratio * eighth.0);
            part.sum.energy += energy;
            part.sum.add_slope([i, j], separation, -0.5 * c6 * (sixth.1 + s8 * ratio * eighth.1) / square);
            part.slopes[i] += 2.0 * energy * log_slope;
        });
    }

    /// The triples whose first atom along some direction is atom i: E = f C₉ (3 cos α cos β cos γ + 1) / (r r' r'')³ with
    /// C₉ = √(C₆ C₆' C₆''), eqs. 11 to 14.
    fn add_triples(&self, i: usize, pairs: &Array2<Pair>, part: &mut Part) {
        // No two atoms lie level with each other along so odd a direction.
        let ahead = Cartesian::new(0.531_847_296_1, 0.673_920_184_7, 0.512_793_046_3);
        let mut near = Vec::new();
        self.around(i, NEAR_REACH, |j, r| near.extend((r.dot(&ahead) > 0.0).then_some((j, r))));
        let roots = pairs.map(|pair| pair.c6.sqrt());
        let mut pulls = vec![Cartesian::zeros(); near.len()];
        for (first, &(j, to_j)) in near.iter().enumerate() {
            for (second, &(k, to_k)) in near.iter().enumerate().skip(first + 1) {
                let across = to_k - to_j;
                let [a, b, c] = [to_j.norm_squared(), to_k.norm_squared(), across.norm_squared()];
                if c > NEAR_REACH * NEAR_REACH {
                    continue;
                }
                let (inverse, sides) = ((a * b * c).recip(), [(i, j), (i, k), (j, k)]);
                let shrunk =
                    64.0 / 27.0 * sides.iter().map(|&side| pairs[side].radius).product::<f64>() * inverse.sqrt();
                let t = if shrunk > 0.01 { 6.0 * shrunk.powf(16.0 / 3.0) } else { 0.0 };
                let size =
                    sides.iter().map(|&side| roots[side]).product::<f64>() * inverse * inverse.sqrt() / (1.0 + t);
                let [u, v, w] = [b + c - a, a + c - b, a + b - c];
                let angles = 0.375 * u * v * w * inverse;
                let energy = size * (1.0 + angles);
                // Twice the derivatives by a, b and c.
                let common = energy * (16.0 / 3.0 * t / (1.0 + t) - 3.0) - 2.0 * size * angles;
                let slope = |square: f64, own: f64| {
                    common / square + 0.75 * size * inverse * (u * v + v * w + w * u - 2.0 * own)
                };
                let along = slope(c, u * v) * across;
                pulls[first] += slope(a, v * w) * to_j - along;
                pulls[second] += slope(b, u * w) * to_k + along;
                part.sum.energy += energy;
                for (one, other) in sides {
                    part.slopes[one] += 0.5 * energy * pairs[(one, other)].log_slope;
                    part.slopes[other] += 0.5 * energy * pairs[(other, one)].log_slope;
                }
            }
        }
        for ((j, separation), pull) in near.into_iter().zip(pulls) {
            part.sum.forces[i] += pull;
            part.sum.forces[j] -= pull;
            part.sum.virial += pull * separation.transpose();
        }
    }
}

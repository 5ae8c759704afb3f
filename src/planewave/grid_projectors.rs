//! The nonlocal potential in real space, for a draft of H.
//!
//! ⟨β|ψ⟩ = Σ β(r - τ) exp(ik·r) u(r) is a sum over the few hundred points around an atom, however large the cell.

use std::f64::consts::{PI, TAU};
use std::sync::OnceLock;

use bytemuck::cast_slice;
use num_complex::Complex64;

use super::projectors::Ions;
use super::sphere::momentum;
use crate::numerics::fft::SphereFft;
use crate::numerics::parallel;
use crate::numerics::simd::{Real, Row, Vector, enabled, kernel};
use crate::system::crystal::{Cartesian, Crystal, Fractional, WaveVector};
use crate::system::pseudo::{FormFactors, Localised, Spectrum};

/// The projectors that a loop takes at a time.
const GROUP: usize = 6;
/// The error that a fit may have.
const MOST_ERROR: f64 = 0.01;
/// The points that an atom's sphere may hold for each plane wave. With more, sums over plane waves are faster.
const MOST_POINTS: f64 = 0.4;

/// The projectors of all atoms on a grid. They serve every k-point.
pub(crate) struct GridProjectors {
    size: [usize; 3],
    /// For each plane of constant z.
    discs: Vec<Vec<Disc>>,
    /// The D of each projector.
    strengths: Vec<[f32; GROUP]>,
    /// The points along each axis of a box that holds any atom's sphere.
    width: [usize; 3],
}

/// Where an atom's sphere cuts a plane.
struct Disc {
    /// The atom's first group of projectors in the list of all.
    first: usize,
    /// The place of each point in the plane, and in the atom's box.
    points: Vec<[u32; 2]>,
    /// As `[group][point]`.
    values: Vec<Vec<[f32; GROUP]>>,
}

/// Some numbers in groups, the last filled up with zeros.
fn in_groups(mut numbers: impl Iterator<Item = f64>) -> impl Iterator<Item = [f32; GROUP]> {
    std::iter::repeat_with(move || std::array::from_fn(|_| numbers.next().unwrap_or(0.0) as f32))
}

impl GridProjectors {
    /// `None` if no fit is good enough within the orbitals' `sphere`, or if plane waves do it faster.
    pub(super) fn new(ions: &Ions, sphere: f64, size: [usize; 3], origin: Fractional) -> Option<Self> {
        let (Ions { crystal, forms, .. }, lattice) = (ions, &ions.crystal.lattice);
        let (fits, points) = (fits(ions, sphere, size)?, size.iter().product::<usize>() as f64);
        let groups = |species: usize| forms[species].projector_count().div_ceil(GROUP);
        // How many steps along each axis a sphere reaches.
        let steps = |radius: f64| [0, 1, 2].map(|i| radius / lattice.thickness(i) * size[i] as f64);
        let width =
            steps(fits.iter().map(|fit| fit.radius).fold(0.0, f64::max)).map(|steps| (2.0 * steps) as usize + 1);

        let mut strengths = Vec::new();
        let atoms = crystal.atoms.iter().filter(|atom| groups(atom.species) > 0).map(|atom| {
            let couplings = forms[atom.species].couplings();
            strengths.extend(in_groups(couplings.diag().iter().copied()).take(groups(atom.species)));
            (atom, strengths.len() - groups(atom.species))
        });
        let scale = lattice.volume().sqrt() / points;
        let cuts = parallel::map(atoms, |(atom, first)| {
            let (fit, centre) =
                (&fits[atom.species], [0, 1, 2].map(|i| (atom.position.0[i] - origin.0[i]) * size[i] as f64));
            let corner = [0, 1, 2].map(|i| (centre[i] - steps(fit.radius)[i]).ceil());
            let wrapped =
                |axis: usize, step: usize| (corner[axis] + step as f64).rem_euclid(size[axis] as f64) as usize;
            let discs = (0..width[2]).map(|z| {
                let mut disc = Disc { first, points: Vec::new(), values: vec![Vec::new(); groups(atom.species)] };
                for (y, x) in (0..width[1]).flat_map(|y| (0..width[0]).map(move |x| (y, x))) {
                    let r = lattice.direct()
                        * Cartesian::from_fn(|i, _| (corner[i] + [x, y, z][i] as f64 - centre[i]) / size[i] as f64);
                    if r.norm_squared() < fit.radius.powi(2) {
                        let places = [wrapped(0, x) + size[0] * wrapped(1, y), x + width[0] * (y + width[1] * z)];
                        disc.points.push(places.map(|place| place as u32));
                        let values = in_groups(fit.at(r).map(|value| scale * value));
                        disc.values.iter_mut().zip(values).for_each(|(group, values)| group.push(values));
                    }
                }
                disc.values.iter_mut().for_each(Vec::shrink_to_fit);
                (wrapped(2, z), disc)
            });
            discs.filter(|(_, disc)| !disc.points.is_empty()).collect::<Vec<_>>()
        });
        let mut discs: Vec<Vec<Disc>> = (0..size[2]).map(|_| Vec::new()).collect();
        cuts.into_iter().flatten().for_each(|(z, disc)| discs[z].push(disc));
        Some(Self { size, discs, strengths, width })
    }

    /// exp(ik·r) within a box, or nothing at Γ. The phase of the box's corner cancels in |β⟩⟨β|.
    pub fn phases<T: Real>(&self, k: WaveVector) -> Vec<[T; 2]> {
        if k.0 == [0.0; 3] {
            return Vec::new();
        }
        let along = |axis: usize, step: usize| Complex64::cis(TAU * k.0[axis] * step as f64 / self.size[axis] as f64);
        let [x, y, z] = [0, 1, 2].map(|axis| (0..self.width[axis]).map(|step| along(axis, step)).collect::<Vec<_>>());
        let lines = z.iter().flat_map(|z| y.iter().map(move |y| y * z));
        lines.flat_map(|line| x.iter().map(move |x| x * line)).map(|phase| [T::of(phase.re), T::of(phase.im)]).collect()
    }

    /// out = (V + Σ |β⟩ D ⟨β|) ψ. As [`SphereFft::multiply`], with V for the factors.
    pub fn apply<T: Real>(
        &self,
        fft: &SphereFft,
        phases: &[[T; 2]],
        v: &[T],
        psi: &[Row],
        lanes: usize,
        out: &mut [Row],
    ) {
        apply::<T>(self, fft, phases, v, psi, lanes, out);
    }
}

/// For each species, the smallest fit that is good enough.
fn fits(
    &Ions { crystal: Crystal { lattice, .. }, forms, .. }: &Ions,
    sphere: f64,
    size: [usize; 3],
) -> Option<Vec<Localised>> {
    let miller = |n: i32| [n % 5, n / 5 % 5, n / 25];
    let aliases = (0..125).map(|n| [0, 1, 2].map(|i| (miller(n)[i] - 2) * size[i] as i32)).filter(|&m| m != [0; 3]);
    let aliases: Vec<f64> = aliases.map(|m| momentum(lattice, WaveVector([0.0; 3]), m).norm()).collect();
    let waves = lattice.volume() * sphere.powi(3) / (6.0 * PI * PI);
    let volume = MOST_POINTS * waves * lattice.volume() / size.iter().product::<usize>() as f64;
    let spectrum = Spectrum::new(sphere, &aliases);
    // Beyond this a sphere costs more than a finer grid would. The projectors themselves end at about 2 bohr.
    let largest = (volume * 3.0 / (4.0 * PI)).cbrt().min((16.0 / sphere).max(2.4));
    let fit = |form: &FormFactors| {
        let fits = (0..8).map(|step| Localised::fitted(form, &spectrum, largest * 0.89_f64.powi(step)));
        fits.take_while(|fit| fit.error < MOST_ERROR).last()
    };
    parallel::map(forms, fit).into_iter().collect()
}

kernel!(
    fn apply<T, V>(
        projectors: &GridProjectors,
        fft: &SphereFft,
        phases: &[[T; 2]],
        v: &[T],
        psi: &[Row],
        lanes: usize,
        out: &mut [Row],
    ) {
        let GridProjectors { discs, strengths, .. } = projectors;
        let parts = lanes.div_ceil(V::LANES).min(V::PARTS);
        if parts < V::PARTS {
            out.copy_from_slice(psi);
        }
        for part in 0..parts {
            let shares: Vec<OnceLock<Vec<[V; GROUP]>>> = discs.iter().map(|_| OnceLock::new()).collect();
            let look = |z: usize, plane: &[V]| _ = shares[z].set(project(&discs[z], phases, plane));
            let points = fft.to_points::<V>(psi, part, &look);

            // D ⟨β|ψ⟩, summed over the planes in their order.
            let mut coupled = vec![[V::zeroed(); GROUP]; strengths.len()];
            for (discs, shares) in discs.iter().zip(&shares) {
                let groups = discs.iter().flat_map(|disc| disc.first..disc.first + disc.values.len());
                for (group, share) in groups.zip(shares.get().into_iter().flatten()) {
                    for i in 0..GROUP {
                        coupled[group][i] =
                            V::constant(strengths[group][i].into()).mul_add(share[i], coupled[group][i]);
                    }
                }
            }

            let write = |z: usize, plane: &mut [V]| {
                let (points, coupled): (&[V], &[[V; GROUP]]) = (cast_slice(&points), &coupled);
                enabled!(V, {
                    let first = z * plane.len();
                    for ((value, &psi), &v) in plane.iter_mut().zip(&points[first..]).zip(&v[first..]) {
                        *value = psi * V::splat(v);
                    }
                    add(&discs[z], phases, coupled, plane);
                })
            };
            fft.sum_points::<V>(&write, out, part);
        }
    }
);

/// What one plane adds to ⟨β|ψ⟩, for each group of each disc.
fn project<T: Real, V: Vector<Real = T>>(discs: &[Disc], phases: &[[T; 2]], plane: &[V]) -> Vec<[V; GROUP]> {
    enabled!(V, {
        let mut shares = Vec::with_capacity(discs.iter().map(|disc| disc.values.len()).sum());
        let mut room = vec![V::zeroed(); discs.iter().map(|disc| disc.points.len()).max().unwrap_or(0)];
        for disc in discs {
            for (psi, &[place, in_box]) in room.iter_mut().zip(&disc.points) {
                let u = plane[place as usize];
                *psi = if phases.is_empty() { u } else { u.times(phases[in_box as usize]) };
            }
            for group in &disc.values {
                let mut sums = [V::zeroed(); GROUP];
                for (beta, &psi) in group.iter().zip(&room) {
                    for i in 0..GROUP {
                        sums[i] = V::constant(beta[i].into()).mul_add(psi, sums[i]);
                    }
                }
                shares.push(sums);
            }
        }
        shares
    })
}

/// plane ← plane + Σ β × coefficient.
#[inline(always)]
fn add<T: Real, V: Vector<Real = T>>(discs: &[Disc], phases: &[[T; 2]], coefficients: &[[V; GROUP]], plane: &mut [V]) {
    let mut room = vec![V::zeroed(); discs.iter().map(|disc| disc.points.len()).max().unwrap_or(0)];
    for disc in discs {
        for (group, &c) in disc.values.iter().zip(&coefficients[disc.first..]) {
            for (beta, sum) in group.iter().zip(&mut room) {
                for i in 0..GROUP {
                    *sum = V::constant(beta[i].into()).mul_add(c[i], *sum);
                }
            }
        }
        for (sum, &[place, in_box]) in room.iter_mut().zip(&disc.points) {
            let term = if phases.is_empty() { *sum } else { sum.times_conjugate(&phases[in_box as usize]) };
            (plane[place as usize], *sum) = (plane[place as usize] + term, V::zeroed());
        }
    }
}

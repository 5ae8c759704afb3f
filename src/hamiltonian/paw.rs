//! The one-centre energy of the projector augmented-wave method (Blöchl, Phys. Rev. B 50, 17953, 1994; Kresse and
//! Joubert, Phys. Rev. B 59, 1758, 1999).
//!
//! Within each atom's sphere, the Hartree and exchange-correlation energy of the smooth density is taken out and that
//! of the true density is put in:
//!
//! E = E_Hxc[n¹] - E_Hxc[ñ¹ + n̂],  n¹ = Σ ρ_ij φ_i φ_j,  ñ¹ + n̂ = Σ ρ_ij (φ̃_i φ̃_j + Q_ij).
//!
//! The kinetic and ionic parts are linear in ρ_ij, and are in the D of the nonlocal term. The spheres move with their
//! atoms, so at fixed ρ_ij there is no force and no stress.

use std::f64::consts::PI;
use std::ops::Range;

use ndarray::{Array1, Array2, Array3, ArrayView2, Axis, s};

use super::potential::Potential;
use super::term::Term;
use crate::numerics::angular::{directions, harmonic_slopes, harmonics, of_degree};
use crate::numerics::parallel;
use crate::planewave::{Basis, State};
use crate::system::crystal::Cartesian;
use crate::system::model::Model;
use crate::system::pseudo::{AngularPart, Mesh, PartialWaves, Tabulated, Ultrasoft};
use crate::system::spin::PerSpin;
use crate::system::xc::{Points, Xc};

/// Within this radius, in bohr, exchange and correlation see only the spherical part of the density. The rest
/// vanishes at the nucleus, and counts to second order.
const SPHERICAL_RADIUS: f64 = 0.01;
/// The radii that one task takes.
const RADII: usize = 64;

/// A sphere for each species that is a PAW data set.
pub(super) struct OneCentre(Vec<Option<Sphere>>);

impl OneCentre {
    /// `None` if there is no such species.
    pub fn new(basis: &Basis) -> Option<Self> {
        let spheres = parallel::map(&basis.model.pseudopotentials, |pseudopotential| {
            let table = pseudopotential.radial_table()?;
            let ultrasoft = table.ultrasoft.as_ref()?;
            Some(Sphere::new(table, ultrasoft, ultrasoft.paw.as_ref()?, &basis.model))
        });
        spheres.iter().any(Option::is_some).then_some(Self(spheres))
    }
}

impl Term for OneCentre {
    fn name(&self) -> &'static str {
        "one_centre"
    }

    fn energy(&self, basis: &Basis, state: &State, potential: &mut Potential) -> f64 {
        let (Some(matrices), Some(sums)) = (&state.matrices, &mut potential.matrices) else { return 0.0 };
        let atoms = basis.crystal().atoms.iter().enumerate();
        let spheres: Vec<_> = atoms.filter_map(|(index, atom)| Some((index, self.0[atom.species].as_ref()?))).collect();
        let solved = parallel::map(&spheres, |&(atom, sphere)| {
            sphere.energy(&matrices.map(|spin| sphere.moments(&spin.0[atom])))
        });
        for (&(atom, sphere), (_, slopes)) in spheres.iter().zip(&solved) {
            sums.iter_mut().zip(slopes.iter()).for_each(|(sum, slopes)| sphere.add_to_matrix(slopes, &mut sum.0[atom]));
        }
        solved.iter().map(|(energy, _)| energy).sum()
    }
}

/// Σ ρ_ij gaunt as `[LM, pair]`, over the m of each pair a <= b of radial functions: how much of each product of
/// partial waves the (L, M) part of the density has. Derivatives by them have the same layout.
type Moments = Array2<f64>;

/// The augmentation sphere of one species.
struct Sphere {
    parts: Vec<AngularPart>,
    top_l: usize,
    /// For each L, the true minus the smooth Coulomb integrals between two pairs.
    coulomb: Vec<Array2<f64>>,
    sides: [Side; 2],
    functional: Xc,
    /// The direction that noncollinear moments share at the start, if there is one.
    axis: Option<Cartesian>,
    /// r, and the weights w r² of radial integrals.
    radii: Vec<f64>,
    weights: Vec<f64>,
    /// The radii at which the density counts as spherical lie below and above these.
    aspherical: Range<usize>,
    rules: [AngularRule; 2],
}

/// The true density or the smooth one. Each function of r comes with its slope.
struct Side {
    sign: f64,
    core: [Array1<f64>; 2],
    /// φ_a φ_b, or φ̃_a φ̃_b + Q_ab^L, as `[L, pair, r]`.
    products: [Array3<f64>; 2],
    /// Their slopes as the potential has them. As in pw.x, the radial part of -∇·h is differenced like ρ itself, so V
    /// is the derivative of E to second order in the mesh's step: semicore levels move by up to half a meV.
    slopes_in_potential: Array3<f64>,
}

/// Directions with their weights, and as `[direction, LM]` the harmonics and their slopes along θ and φ.
struct AngularRule {
    top_l: usize,
    weights: Vec<f64>,
    harmonics: Array2<f64>,
    slopes: [Array2<f64>; 2],
}

fn pair([a, b]: [usize; 2]) -> usize {
    a.max(b) * (a.max(b) + 1) / 2 + a.min(b)
}

impl Sphere {
    fn new(table: &Tabulated, ultrasoft: &Ultrasoft, paw: &PartialWaves, model: &Model) -> Self {
        let functional = model.xc();
        let (mesh, count, top_l) = (&table.mesh, paw.pseudo.nrows(), paw.top_l);
        // r² times the products.
        let products = |waves: &Array2<f64>, with_charges: bool| {
            let mut products = Array3::zeros((top_l + 1, pair([0, count]), mesh.r.len()));
            for (a, b) in (0..count).flat_map(|b| (0..=b).map(move |a| (a, b))) {
                let mut own = products.index_axis_mut(Axis(1), pair([a, b]));
                own.slice_mut(s![.., ..waves.ncols()]).assign(&(&waves.row(a) * &waves.row(b)));
                let charges = ultrasoft.charges.slice(s![a, b, ..=top_l, ..]);
                own.slice_mut(s![.., ..charges.ncols()]).scaled_add(f64::from(with_charges), &charges);
            }
            products
        };
        let (mut all_electron, smooth) = (products(&paw.all_electron, false), products(&paw.pseudo, true));
        paw.small.iter().for_each(|small| all_electron += &products(small, false));
        let coulomb = (0..=top_l).map(|l| {
            let [own, smooth] = [&all_electron, &smooth].map(|side| coulomb(mesh, l, side.index_axis(Axis(0), l)));
            own - smooth
        });
        let smooth_core = table.core.clone().unwrap_or_else(|| vec![0.0; mesh.r.len()]);
        // The slopes at the two points beyond the charges still feel them.
        let end = (ultrasoft.charges.dim().3.max(paw.pseudo.ncols()) + 2).min(mesh.r.len());
        // The directions are those of pw.x, on whose choice the energy depends at the level of 1e-5 Ha.
        let degree = if top_l == 0 { 0 } else { 3 * paw.quadrature_l + 2 * usize::from(functional.needs_gradient()) };
        Self {
            parts: table.angular_parts().into_iter().filter(|part| part.harmonic < of_degree(top_l).end).collect(),
            coulomb: coulomb.collect(),
            sides: [Side::new(mesh, 1.0, &paw.core, all_electron), Side::new(mesh, -1.0, &smooth_core, smooth)],
            weights: mesh.whole_weights().iter().zip(&mesh.r).map(|(weight, r)| weight * r * r).collect(),
            aspherical: mesh.r.partition_point(|&r| r < SPHERICAL_RADIUS).min(end)..end,
            rules: [AngularRule::new(0, 0), AngularRule::new(top_l, degree)],
            radii: mesh.r.clone(),
            axis: model.common_axis(),
            top_l,
            functional,
        }
    }

    fn moments(&self, matrix: &Array2<f64>) -> Moments {
        let mut moments = Array2::zeros((of_degree(self.top_l).end, self.coulomb[0].nrows()));
        self.parts
            .iter()
            .for_each(|part| moments[[part.harmonic, pair(part.radial)]] += part.gaunt * matrix[part.projectors]);
        moments
    }

    /// From derivatives by the moments to those by ρ_ij.
    fn add_to_matrix(&self, slopes: &Moments, matrix: &mut Array2<f64>) {
        self.parts
            .iter()
            .for_each(|part| matrix[part.projectors] += part.gaunt * slopes[[part.harmonic, pair(part.radial)]]);
    }

    /// The energy of one atom, and its derivatives by the moments of each spin.
    fn energy(&self, moments: &PerSpin<Moments>) -> (f64, PerSpin<Moments>) {
        let total = match moments {
            PerSpin::Unpolarised(total) | PerSpin::Noncollinear([total, ..]) => total.clone(),
            PerSpin::Collinear([up, down]) => up + down,
        };
        let mut hartree = Array2::zeros(total.dim());
        for (l, coulomb) in self.coulomb.iter().enumerate() {
            hartree.slice_mut(s![of_degree(l), ..]).assign(&total.slice(s![of_degree(l), ..]).dot(coulomb));
        }
        let (mut energy, mut slopes) = (0.5 * (&hartree * &total).sum(), moments.map(|_| Array2::zeros(total.dim())));
        slopes.charged_mut().fill(hartree);

        let (Range { start, end }, [spherical, full]) = (self.aspherical.clone(), &self.rules);
        let shells = (start..end).step_by(RADII).map(|first| (first..end.min(first + RADII), full));
        let shells = shells.chain([(0..start, spherical), (end..self.radii.len(), spherical)]);
        let tasks = shells.flat_map(|(radii, rule)| self.sides.iter().map(move |side| (side, radii.clone(), rule)));
        for (xc, parts) in
            parallel::map(tasks, |(side, radii, rule)| self.exchange_correlation(side, radii, rule, moments))
        {
            energy += xc;
            slopes.iter_mut().zip(parts.iter()).for_each(|(sum, part)| *sum += part);
        }
        (energy, slopes)
    }

    /// Puts ∂e/∂ρ and h in the places of ρ and ∇ρ. Returns e at each point.
    fn replace_by_slopes(&self, points: &mut PerSpin<[Array2<f64>; 4]>) -> Vec<f64> {
        let is_noncollinear = matches!(points, PerSpin::Noncollinear(_));
        points.iter_mut().flatten().for_each(|values| *values = values.as_standard_layout().into_owned());
        let mut parts: Vec<Points> =
            points.iter_mut().map(|part| part.iter_mut().filter_map(Array2::as_slice_mut).collect()).collect();
        if !is_noncollinear {
            return self.functional.at_points(&mut parts);
        }
        let energies = (0..parts[0][0].len()).map(|at| {
            let point = |i: usize| (parts[i][0][at], Cartesian::from_fn(|axis, _| parts[i][1 + axis][at]));
            let (energy, slopes) = self.functional.noncollinear([0, 1, 2, 3].map(point), self.axis);
            for (part, (d_rho, h)) in parts.iter_mut().zip(slopes) {
                part.iter_mut().zip([d_rho, h.x, h.y, h.z]).for_each(|(values, value)| values[at] = value);
            }
            energy
        });
        energies.collect()
    }

    /// ± ∫ e(ρ, ∇ρ) dr over some radii, and its derivatives by the moments.
    fn exchange_correlation(
        &self,
        side: &Side,
        radii: Range<usize>,
        rule: &AngularRule,
        moments: &PerSpin<Moments>,
    ) -> (f64, PerSpin<Moments>) {
        let products = side.products.each_ref().map(|products| products.slice(s![..=rule.top_l, .., radii.clone()]));
        let inverse_r =
            Array1::from_iter(self.radii[radii.clone()].iter().map(|&r| if r > 0.0 { 1.0 / r } else { 0.0 }));

        // ρ and its slopes along r, θ and φ as `[direction, radius]`. Then ∂e/∂ρ and h take their places.
        let mut points = moments.map(|moments| {
            let [rho, slope] = products.map(|products| {
                let mut parts = Array2::zeros((of_degree(rule.top_l).end, radii.len()));
                for (l, products) in products.outer_iter().enumerate() {
                    parts.slice_mut(s![of_degree(l), ..]).assign(&moments.slice(s![of_degree(l), ..]).dot(&products));
                }
                parts
            });
            let [theta, phi] = rule.slopes.each_ref().map(|slopes| slopes.dot(&rho) * &inverse_r);
            [rule.harmonics.dot(&rho), rule.harmonics.dot(&slope), theta, phi]
        });
        let core_share = 1.0 / moments.charged().len() as f64;
        for (values, core) in points.charged_mut().iter_mut().flat_map(|spin| spin.iter_mut().zip(&side.core)) {
            values.scaled_add(core_share, &core.slice(s![radii.clone()]));
        }
        let shape = (rule.weights.len(), radii.len());
        let weights =
            Array2::from_shape_fn(shape, |(i, r)| side.sign * rule.weights[i] * self.weights[radii.start + r]);
        let energies = self.replace_by_slopes(&mut points);
        let energy = energies.iter().zip(&weights).map(|(energy, weight)| energy * weight).sum();
        points.iter_mut().flatten().for_each(|values| *values *= &weights);

        // The same steps backwards.
        let products = [products[0], side.slopes_in_potential.slice(s![..=rule.top_l, .., radii.clone()])];
        let slopes = points.map(|[d_rho, radial, theta, phi]| {
            let tangential = (rule.slopes[0].t().dot(theta) + rule.slopes[1].t().dot(phi)) * &inverse_r;
            let parts = [rule.harmonics.t().dot(d_rho) + tangential, rule.harmonics.t().dot(radial)];
            let mut slopes = Array2::zeros(moments[0].dim());
            for (parts, products) in parts.iter().zip(products) {
                for (l, products) in products.outer_iter().enumerate() {
                    slopes
                        .slice_mut(s![of_degree(l), ..])
                        .scaled_add(1.0, &parts.slice(s![of_degree(l), ..]).dot(&products.t()));
                }
            }
            slopes
        });
        (energy, slopes)
    }
}

impl Side {
    /// From r² times the products.
    fn new(mesh: &Mesh, sign: f64, core: &[f64], mut products: Array3<f64>) -> Self {
        products *= &Array1::from_iter(mesh.r.iter().map(|&r| if r > 0.0 { 1.0 / (r * r) } else { 0.0 }));
        let [slopes, slopes_in_potential] = [Mesh::slopes, Mesh::slopes_by_parts].map(|derivative| {
            let values = products.rows().into_iter().flat_map(|row| derivative(mesh, &row.to_vec()));
            Array3::from_shape_vec(products.dim(), values.collect()).expect("each value has a slope")
        });
        Self {
            sign,
            core: [core.to_vec().into(), mesh.slopes(core).into()],
            products: [products, slopes],
            slopes_in_potential,
        }
    }
}

impl AngularRule {
    fn new(top_l: usize, degree: usize) -> Self {
        let (points, count) = (directions(degree), of_degree(top_l).end);
        let table = |rows: Vec<[f64; 49]>| Array2::from_shape_fn((rows.len(), count), |(point, lm)| rows[point][lm]);
        let slopes = |axis: usize| points.iter().map(|p| harmonic_slopes(top_l, p.outward, p.tangents[axis])).collect();
        Self {
            top_l,
            weights: points.iter().map(|point| point.weight).collect(),
            harmonics: table(points.iter().map(|point| harmonics(top_l, point.outward)).collect()),
            slopes: [0, 1].map(|axis| table(slopes(axis))),
        }
    }
}

/// 4π/(2L+1) ∫∫ f(r) g(r') r_<ᴸ / r_>ᴸ⁺¹ dr dr' between all the rows f and g of `functions`, which hold their r².
fn coulomb(mesh: &Mesh, l: usize, functions: ArrayView2<f64>) -> Array2<f64> {
    let (weights, mut potentials) = (mesh.whole_weights(), Array2::zeros(functions.dim()));
    for (mut potential, f) in potentials.outer_iter_mut().zip(functions.outer_iter()) {
        let values = mesh.multipole_potential(l, &f.to_vec());
        potential.iter_mut().zip(values).zip(&weights).for_each(|((out, value), weight)| *out = weight * value);
    }
    let integrals = functions.dot(&potentials.t());
    (&integrals + &integrals.t()) * (2.0 * PI / (2 * l + 1) as f64)
}

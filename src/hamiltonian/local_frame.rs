//! A noncollinear density as exchange and correlation see it: two collinear ones, along an axis that turns from point
//! to point with the magnetization.

use num_complex::Complex64;

use super::semilocal::Integral;
use crate::numerics::parallel;
use crate::planewave::{Field, FieldBasis};
use crate::system::crystal::{Cartesian, Tensor};
use crate::system::xc::{Xc, local_axis};

/// The points whose energies one task adds up.
const CHUNK: usize = 4096;

/// At each point of the grid.
pub(super) struct LocalFrame {
    density: Vec<f64>,
    /// The magnetization along the axis.
    polarisation: Vec<f64>,
    axes: Vec<Cartesian>,
}

impl LocalFrame {
    /// From n and the three components of m. `common` is the axis that all moments started along, if there is one.
    pub fn of(fields: &FieldBasis, parts: &[Field; 4], common: Option<Cartesian>) -> Self {
        let mut values = parallel::map(parts, |part| fields.to_grid(part));
        let points = (0..values[0].len()).map(|point| {
            let m = Cartesian::from_fn(|axis, _| values[1 + axis][point]);
            let axis = local_axis(m, common);
            (m.dot(&axis), axis)
        });
        let (polarisation, axes) = points.unzip();
        Self { density: values.swap_remove(0), polarisation, axes }
    }

    /// The `functional` of ρ± = (n ± m)/2. Those reach beyond the plane waves of the density, so they stay on the grid, and
    /// only their gradients come from plane waves.
    pub fn integral(&self, fields: &FieldBasis, functional: Xc, with_shear: bool) -> Integral {
        let (mut grids, mut smooth) = (Vec::new(), Vec::new());
        for sign in [1.0, -1.0] {
            let rho: Vec<f64> =
                self.density.iter().zip(&self.polarisation).map(|(n, m)| 0.5 * (n + sign * m)).collect();
            let field = functional.needs_gradient().then(|| fields.to_field(&rho));
            grids.push(rho);
            grids.extend(field.iter().flat_map(|rho| (0..3).map(|axis| fields.derivative_on_grid(rho, axis))));
            smooth.extend(field);
        }
        let mut pieces: Vec<_> = grids.iter_mut().map(|grid| grid.chunks_mut(CHUNK)).collect();
        let chunks = std::iter::from_fn(|| pieces.iter_mut().map(Iterator::next).collect::<Option<Vec<_>>>());
        let energy: f64 = parallel::map(chunks, |mut values| functional.summed_at(&mut values)).iter().sum();

        // V± = ∂e/∂ρ± - ∇·h±.
        let mut shear = Tensor::zeros();
        for (rho, slopes) in smooth.iter().zip(grids.chunks_mut(4)) {
            let h = parallel::map(&slopes[1..], |component| fields.to_field(component));
            if with_shear {
                shear += Tensor::from_fn(|a, b| fields.integral(&h[a], &fields.derivative(rho, b)));
            }
            let g_dot_h = |row: usize| h.iter().zip(&fields.vectors[row]).map(|(h, g)| g * h[row]).sum::<Complex64>();
            let divergence = fields.fft.to_grid(|row| Complex64::I * g_dot_h(row));
            slopes[0].iter_mut().zip(divergence).for_each(|(potential, divergence)| *potential -= divergence);
        }
        let potentials = self.potentials(fields, [&grids[0], &grids[grids.len() / 2]]);
        Integral { energy: energy * fields.volume / fields.fft.points() as f64, potentials, shear }
    }

    /// From the potentials V± of those two: their mean, and the exchange field (V₊ - V₋)/2 along the axis.
    fn potentials(&self, fields: &FieldBasis, [up, down]: [&[f64]; 2]) -> Vec<Field> {
        let parts = (0..4).map(|part| {
            let points = up.iter().zip(down).zip(&self.axes);
            let values =
                points.map(|((up, down), axis)| 0.5 * if part == 0 { up + down } else { (up - down) * axis[part - 1] });
            fields.to_field(&values.collect::<Vec<_>>())
        });
        parts.collect()
    }
}

//! The electron density.

use std::f64::consts::PI;

use super::field::{Field, FieldBasis};
use crate::system::spin::PerSpin;

/// A field that is no charge has no Hartree energy. As in pw.x, it is weighted like a charge wave of length 1 bohr.
pub(super) const NO_CHARGE: f64 = 1.0 / (2.0 * PI);

/// The density of each spin.
#[derive(Clone, Debug)]
pub(crate) struct Density {
    pub spins: PerSpin<Field>,
}

impl Density {
    /// ρ↑ + ρ↓.
    pub fn total(&self) -> Field {
        match &self.spins {
            PerSpin::Unpolarised(total) | PerSpin::Noncollinear([total, ..]) => total.clone(),
            PerSpin::Collinear([up, down]) => up.plus(1.0, down),
        }
    }

    /// The components of the magnetization: none, ρ↑ - ρ↓ alone, or the three Cartesian ones.
    pub fn magnetization(&self) -> Vec<Field> {
        match &self.spins {
            PerSpin::Unpolarised(_) => Vec::new(),
            PerSpin::Collinear([up, down]) => vec![up.plus(-1.0, down)],
            PerSpin::Noncollinear([_, vector @ ..]) => vector.to_vec(),
        }
    }

    /// self ← self + factor × other.
    pub fn add(&mut self, factor: f64, other: &Self) {
        self.spins.iter_mut().zip(other.spins.iter()).for_each(|(a, b)| a.add(factor, b));
    }

    /// Adds a charge that has no magnetization.
    pub fn add_unpolarised(&mut self, charge: &Field) {
        let share = 1.0 / self.spins.charged().len() as f64;
        self.spins.charged_mut().iter_mut().for_each(|spin| spin.add(share, charge));
    }

    /// The inner product in which a charge's square is its Hartree energy (Giannozzi et al., J. Phys.: Condens.
    /// Matter 21, 395502, 2009, eq. A.6), with that of the magnetizations.
    pub fn product(&self, other: &Self, fields: &FieldBasis) -> f64 {
        self.potential(fields).iter().zip(other.spins.iter()).map(|(v, rho)| fields.integral(v, rho)).sum()
    }

    /// The part that the magnetizations have in it.
    pub fn magnetic_product(&self, other: &Self, fields: &FieldBasis) -> f64 {
        let parts = self.magnetization().into_iter().zip(other.magnetization());
        NO_CHARGE * parts.map(|(a, b)| fields.integral(&a, &b)).sum::<f64>()
    }

    /// The V of each spin that makes the product Σ ∫ V ρ.
    pub(super) fn potential(&self, fields: &FieldBasis) -> PerSpin<Field> {
        let (mut coulomb, mut moments) = (self.total(), self.magnetization());
        coulomb.update(|g, rho| rho * if g == 0 { 0.0 } else { 2.0 * PI / fields.squares[g] });
        moments.iter_mut().for_each(|moment| moment.scale(NO_CHARGE));
        match self.spins {
            PerSpin::Collinear(_) => PerSpin::Collinear([1.0, -1.0].map(|sign| coulomb.plus(sign, &moments[0]))),
            _ => PerSpin::from_vec(std::iter::once(coulomb).chain(moments).collect())
                .expect("there are no moments, or three"),
        }
    }
}

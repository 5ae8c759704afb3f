//! Which states the electrons occupy.

#[cfg(test)]
mod tests;

use ndarray::{Array3, Axis, s};

use super::band_gap::BandGap;
use super::fermi_level::{Level, SAME_COUNT, SmearedLevels};
use super::tetrahedra;
use crate::error::{Error, Result};
use crate::numerics::rounding::{is_whole, rounded};
use crate::planewave::Basis;
use crate::system::model::Model;
use crate::system::smearing::{Broadening, Filling, Smearing};
use crate::system::spin::{Reservoir, Spin};

/// With fewer electrons than this in the top band, those above it can be left out.
pub(crate) const NEGLIGIBLE_OCCUPATION: f64 = 1e-4;

/// The electrons, shared out among the bands.
#[derive(Clone, Debug)]
pub(crate) struct Occupations {
    /// As `[k-point, spin, band]`: up to 2 without spin, and otherwise up to 1.
    pub electrons: Array3<f64>,
    /// The Fermi level of each spin; without smearing, its highest filled level. The two differ only
    /// if the magnetization is fixed. A spin without electrons takes the level of the other.
    pub fermi: Vec<f64>,
    /// -TS.
    pub smearing_energy: f64,
}

impl Occupations {
    /// Fills bands whose energies are `[k-point, spin, band]`. There are enough if [`Self::check`] has passed.
    pub fn of(energies: &Array3<f64>, basis @ Basis { kpoints, model, .. }: &Basis) -> Self {
        match &model.filling {
            None => {
                let weights: Vec<f64> = kpoints.iter().map(|point| point.weight).collect();
                Self::with(energies, &weights, model.electrons(), model.spin, model.smearing)
            }
            &Some(Filling::Tetrahedra(interpolant)) => {
                Self::by_reservoir(energies, model.electrons(), model.spin, |own, reservoir| {
                    tetrahedra::fill(&mut own.electrons, energies, basis, interpolant, reservoir)
                })
            }
            Some(Filling::Given(spins)) => {
                let electrons = Array3::from_shape_fn(energies.dim(), |(_, spin, band)| {
                    spins[spin].get(band).copied().unwrap_or(0.0)
                });
                let filled = energies.iter().zip(&electrons).filter(|(_, f)| **f > 0.0);
                let highest = filled.fold(f64::NEG_INFINITY, |highest, (&energy, _)| highest.max(energy));
                Self { electrons, fermi: vec![highest; model.spins()], smearing_energy: 0.0 }
            }
        }
    }

    /// The Fermi level that the results state: the higher one, if each spin has its own.
    pub fn stated_fermi(&self, energies: &Array3<f64>, Basis { kpoints, model, .. }: &Basis) -> f64 {
        let is_shared = model.spin.reservoirs(model.electrons()).len() == 1 && model.follows_espresso();
        let is_plain =
            |smearing: &Broadening| is_shared && matches!(smearing.shape, Smearing::Gaussian | Smearing::FermiDirac);
        let in_gap = model.smearing.filter(is_plain).and_then(|Broadening { shape, width }| {
            let level = |((k, _, _), &energy): ((usize, _, _), _)| Level {
                energy,
                capacity: model.spin.capacity() * kpoints[k].weight,
            };
            SmearedLevels { levels: energies.indexed_iter().map(level).collect(), electrons: model.electrons(), width }
                .first_in_gap(shape)
        });
        in_gap.unwrap_or_else(|| self.fermi.iter().copied().fold(f64::NEG_INFINITY, f64::max))
    }

    /// Refuses a model whose electrons cannot be put into `bands` bands per spin.
    pub fn check(model: &Model, bands: usize) -> Result<()> {
        match &model.filling {
            Some(Filling::Given(spins)) if spins.iter().all(|own| own.iter().skip(bands).all(|&f| f == 0.0)) => Ok(()),
            Some(Filling::Given(_)) => Err(Error::new("electrons.occupations fills more bands than these")
                .key("electrons.bands")
                .remedy("raise it")),
            _ => check(model.electrons(), model.spin, model.has_fermi_level(), bands),
        }
    }

    /// Σ weight × occupation × quantity over all k-points, spins and bands.
    pub fn sum(&self, basis: &Basis, quantity: &Array3<f64>) -> f64 {
        let terms = &self.electrons * quantity;
        terms.outer_iter().zip(&basis.kpoints).map(|(terms, point)| point.weight * terms.sum()).sum()
    }

    /// The most electrons in the top band at any k-point.
    pub fn in_top_band(&self) -> f64 {
        self.electrons.slice(s![.., .., -1]).fold(0.0, |most, f| f.abs().max(most))
    }

    fn with(energies: &Array3<f64>, weights: &[f64], electrons: f64, spin: Spin, smearing: Option<Broadening>) -> Self {
        Self::by_reservoir(energies, electrons, spin, |own, reservoir| match smearing {
            Some(smearing) => own.fill_smeared(energies, weights, reservoir, spin.capacity(), smearing),
            None => own.fill_lowest(energies, reservoir, spin.capacity()),
        })
    }

    /// `fill` puts in the electrons of one reservoir, and returns its Fermi level.
    fn by_reservoir(
        energies: &Array3<f64>,
        electrons: f64,
        spin: Spin,
        fill: impl Fn(&mut Self, &Reservoir) -> f64,
    ) -> Self {
        let mut occupations = Self {
            electrons: Array3::zeros(energies.dim()),
            fermi: vec![f64::NAN; spin.channels()],
            smearing_energy: 0.0,
        };
        for reservoir in spin.reservoirs(electrons).iter().filter(|reservoir| reservoir.electrons > SAME_COUNT) {
            let fermi = fill(&mut occupations, reservoir);
            for (channel, level) in occupations.fermi.iter_mut().enumerate() {
                if reservoir.channels.contains(&channel) || level.is_nan() {
                    *level = fermi;
                }
            }
        }
        occupations
    }

    /// Fills the same number of bands at every k-point. Returns the highest filled level.
    fn fill_lowest(&mut self, energies: &Array3<f64>, reservoir: &Reservoir, capacity: f64) -> f64 {
        let filled = (reservoir.electrons / capacity / reservoir.channels.len() as f64).round() as usize;
        let highest = reservoir.channels.iter().map(|&spin| {
            self.electrons.slice_mut(s![.., spin, ..filled]).fill(capacity);
            energies.slice(s![.., spin, ..filled]).fold(f64::NEG_INFINITY, |highest, &energy| highest.max(energy))
        });
        highest.fold(f64::NEG_INFINITY, f64::max)
    }

    /// Gives each level capacity × f((μ - ε) / width) electrons, unless a gap calls for whole ones. Returns μ.
    fn fill_smeared(
        &mut self,
        energies: &Array3<f64>,
        weights: &[f64],
        &Reservoir { channels, electrons }: &Reservoir,
        capacity: f64,
        smearing @ Broadening { shape, width }: Broadening,
    ) -> f64 {
        let own = energies.indexed_iter().filter(|((_, spin, _), _)| channels.contains(spin));
        let levels = own.map(|((k, _, _), &energy)| Level { energy, capacity: capacity * weights[k] }).collect();
        let levels = SmearedLevels { levels, electrons, width };
        let mu = levels.fermi_level(shape);
        // Scaling removes what error the level leaves in the count: rounding, or a tail in a gap.
        let scale = capacity * electrons / levels.sum(mu, |x| shape.occupation(x));
        let gap = BandGap::of(energies, channels, electrons / capacity);
        let (whole, middle) = gap.map_or((0.0, mu), |gap| (gap.whole_share(smearing), gap.middle));
        for &spin in channels {
            let occupied = energies.index_axis(Axis(1), spin).mapv(|energy| {
                let smeared = scale * shape.occupation((mu - energy) / width);
                (1.0 - whole) * smeared + if energy < middle { whole * capacity } else { 0.0 }
            });
            self.electrons.index_axis_mut(Axis(1), spin).assign(&occupied);
        }
        self.smearing_energy += (1.0 - whole) * width * levels.sum(mu, |x| shape.entropy_term(x));
        (1.0 - whole) * mu + whole * middle
    }
}

fn check(electrons: f64, spin: Spin, smeared: bool, bands: usize) -> Result<()> {
    const SMEAR: &str = "set `smearing = \"cold\"` and `width = \"0.01 Ha\"` under [electrons]";
    let refuse = |key: &str, cause: String, remedy: String| Err(Error::new(cause).key(key).remedy(remedy));
    let whole = |x: f64| -> bool { is_whole(x, SAME_COUNT) };
    let shown = rounded(electrons, 8);
    if electrons.is_nan() || electrons <= 2.0 * SAME_COUNT {
        let remedy = "lower the charge: it is the number of valence electrons removed";
        return refuse("model.charge", format!("the cell is left with {shown} electrons"), remedy.into());
    }
    // The electrons of the fuller spin, which is also the number of bands that they fill.
    let mut fuller = electrons / 2.0;
    match spin {
        Spin::Collinear { magnetization: Some(m) } => {
            fuller += m.abs() / 2.0;
            if m.is_nan() || m.abs() > electrons + SAME_COUNT {
                let cause = format!("{shown} electrons cannot have a magnetization of {m}");
                return refuse("model.magnetization", cause, format!("give N(up) - N(down), from -{shown} to {shown}"));
            }
            if !smeared && whole(electrons) && !whole(fuller) {
                let cause = format!("a magnetization of {m} does not split {shown} electrons into whole numbers");
                let parity = if whole(electrons / 2.0) { "even" } else { "odd" };
                return refuse("model.magnetization", cause, format!("give an {parity} number, or {SMEAR}"));
            }
        }
        Spin::Collinear { magnetization: None } if !smeared => {
            let cause = "with fixed occupations nothing decides how many electrons each spin has";
            return refuse("model.spin", cause.into(), format!("set `magnetization` under [model], or {SMEAR}"));
        }
        Spin::Kramers if !smeared && whole(electrons) && !whole(fuller) => {
            let cause = format!("an odd number of electrons ({shown}) cannot fill Kramers pairs");
            let radical = "set `spin = \"noncollinear\"` under [model], and give an atom a `moment`";
            return refuse("electrons.smearing", cause, format!("for a metal, {SMEAR}; for a radical, {radical}"));
        }
        Spin::None if !smeared && whole(electrons) && !whole(fuller) => {
            let cause = format!("an odd number of electrons ({shown}) cannot fill bands that hold two each");
            let radical = "set `spin = \"collinear\"` and `magnetization = 1` under [model]";
            return refuse("electrons.smearing", cause, format!("for a metal, {SMEAR}; for a radical, {radical}"));
        }
        _ => {}
    }
    if !smeared && !whole(electrons) {
        return refuse("electrons.smearing", format!("{shown} electrons cannot fill whole bands"), SMEAR.into());
    }
    // A spinor holds one electron, and a smeared step needs room above it.
    fuller *= spin.components() as f64;
    let least = if smeared { (fuller + SAME_COUNT).floor() + 1.0 } else { fuller.round() };
    if (bands as f64) < least {
        let with = if smeared { " with smearing" } else { "" };
        let cause = format!("{shown} electrons need at least {least} bands{with}, not {bands}");
        return refuse("electrons.bands", cause, "raise it, or leave it out for the default".into());
    }
    Ok(())
}

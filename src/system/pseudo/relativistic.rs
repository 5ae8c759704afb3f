//! Fully relativistic potentials, and the scalar-relativistic ones that are their averages over j.

use super::mesh::{combination, dot};
use super::{Channel, Form, Format, Gth, J, MAX_L, Pseudopotential, Shell, Tabulated, gth};
use crate::error::{Error, Result};
use crate::numerics::sorting::SortByNumber;
use crate::system::xc::Functional;

impl Pseudopotential {
    pub fn has_spin_orbit(&self) -> bool {
        match &self.form {
            Form::Analytic(gth) => !gth.spin_orbit.is_empty(),
            Form::Tabulated(table) => table.channels.iter().any(|channel| channel.j.is_some()),
        }
    }

    /// Whether it leaves out a coupling that its atom has. Up to Be, a potential with only s projectors does not.
    pub fn lacks_spin_orbit(&self) -> bool {
        let only_s = match &self.form {
            Form::Analytic(gth) => gth.channels.iter().all(|channel| channel.l == 0 || channel.coupling.is_empty()),
            Form::Tabulated(table) => table.channels.iter().all(|channel| channel.l == 0),
        };
        !(self.has_spin_orbit() || (only_s && self.element.number() <= 4))
    }

    /// The potential as a calculation with spin-orbit coupling takes it. A built-in one gains its published
    /// coefficients; a file has brought its own, or has none.
    pub fn with_spin_orbit(mut self) -> Self {
        let has_own = self.has_spin_orbit();
        match &mut self.form {
            Form::Analytic(own) if self.source.format == Format::BuiltIn => {
                let is_pbe = self.functional == Some(Functional::Pbe);
                let table = if is_pbe { gth::PBE_SPIN_ORBIT } else { gth::LDA_SPIN_ORBIT };
                own.spin_orbit = Gth::look_up_spin_orbit(table, self.element, self.valence);
            }
            // Its two terms span the same functions, so their sum needs fewer projectors.
            Form::Tabulated(table) if has_own && self.source.format == Format::Psp8 => table.channels = table.by_j(),
            _ => {}
        }
        self
    }

    /// The average over j, as the code that the file was made for takes it.
    pub fn without_spin_orbit(mut self) -> Result<Self> {
        if self.has_spin_orbit() && self.ultrasoft().is_some() {
            let kind = if self.ultrasoft().is_some_and(|own| own.paw.is_some()) { "PAW" } else { "ultrasoft" };
            return Err(Error::new(format!(
                "the {kind} file for {} is fully relativistic, and its augmentation charges cannot be averaged over j",
                self.element
            ))
            .remedy("set model.spin_orbit = true, or use a scalar-relativistic file"));
        }
        match &mut self.form {
            Form::Analytic(gth) => gth.spin_orbit.clear(),
            Form::Tabulated(table) => table.average_over_j(),
        }
        Ok(self)
    }
}

impl Tabulated {
    /// The channel of this l that acts on one j only, or on both if `j` is none.
    fn channel(&self, l: usize, j: Option<J>) -> Option<&Channel> {
        self.channels.iter().find(|channel| (channel.l, channel.j) == (l, j))
    }

    fn depends_on_j(&self, l: usize) -> bool {
        self.channels.iter().any(|channel| channel.l == l && channel.j.is_some())
    }

    /// Σ_j factor(j) V_lj, in the fewest projectors. Nothing if it vanishes.
    fn combined(&self, l: usize, j: Option<J>, factor: impl Fn(J) -> f64) -> Option<Channel> {
        let parts = self.channels.iter().filter(|channel| channel.l == l);
        let parts = parts.map(|part| (part.j.map_or_else(|| J::BOTH.map(&factor).iter().sum(), &factor), part));
        let sum = Channel::sum(l, j, parts.filter(|part| part.0 != 0.0));
        (!sum.projectors.is_empty()).then(|| sum.compact(&self.projector_weights())).flatten()
    }

    /// The same operator with one channel for each j, wherever l is not 0.
    pub(super) fn by_j(&self) -> Vec<Channel> {
        let of_j = |l: usize, j: J| match (self.channel(l, None), self.channel(l, Some(j))) {
            (Some(_), Some(_)) => self.combined(l, Some(j), |other| f64::from(other == j)),
            (both, own) => both.or(own).map(|channel| Channel { j: Some(j), ..channel.clone() }),
        };
        let others = (1..=MAX_L).flat_map(|l| J::BOTH.map(|j| of_j(l, j))).flatten();
        self.channel(0, None).cloned().into_iter().chain(others).collect()
    }

    /// The same operator as V + V' L·S: the channels of V, and those of V'.
    pub fn scalar_and_spin_orbit(&self) -> [Vec<Channel>; 2] {
        let scalar = |l: usize| match self.depends_on_j(l) {
            true => self.combined(l, None, |j| j.share(l)),
            false => self.channel(l, None).cloned(),
        };
        let spin_orbit = |l: usize| self.combined(l, None, |j| 2.0 * j.projection(l)[1]);
        [(0..=MAX_L).filter_map(scalar).collect(), (1..=MAX_L).filter_map(spin_orbit).collect()]
    }

    fn average_over_j(&mut self) {
        for l in 1..=MAX_L {
            let [below, above] = J::BOTH.map(|j| self.channel(l, Some(j)));
            let average = match (below, above) {
                (None, None) => continue,
                (Some(below), Some(above)) if below.projectors == above.projectors => below.mean_coupling(above),
                _ => below.zip(above).and_then(|(below, above)| below.mean_projectors(above)).unwrap_or_else(|| {
                    let parts = J::BOTH.into_iter().filter_map(|j| Some((j.share(l), self.channel(l, Some(j))?)));
                    Channel::sum(l, None, parts)
                }),
            };
            // A term in L·S averages to nothing.
            let rest = Some(&average).filter(|own| own.coupling.iter().flatten().any(|&d| d != 0.0));
            let whole = Channel::sum(l, None, self.channel(l, None).into_iter().chain(rest).map(|part| (1.0, part)));
            self.channels.retain(|channel| channel.l != l);
            self.channels.extend(Some(whole).filter(|whole| !whole.projectors.is_empty()));
            self.channels.sort_by_number(|channel| channel.l as f64);
        }
    }
}

impl Channel {
    /// This operator times L·S.
    pub fn times_l_dot_s(&self) -> [Self; 2] {
        J::BOTH.map(|j| Self::sum(self.l, Some(j), [(j.l_dot_s(self.l), self)]))
    }

    /// The sum of some operators, each times its factor.
    fn sum<'a>(l: usize, j: Option<J>, parts: impl IntoIterator<Item = (f64, &'a Self)>) -> Self {
        let mut sum = Self { l, j, projectors: Vec::new(), coupling: Vec::new() };
        for (factor, part) in parts {
            let before = vec![0.0; sum.projectors.len()];
            let shifted = |row: &Vec<f64>| before.iter().copied().chain(row.iter().map(|d| factor * d)).collect();
            sum.coupling.extend(part.coupling.iter().map(shifted));
            sum.projectors.extend_from_slice(&part.projectors);
        }
        sum.coupling.iter_mut().for_each(|row| row.resize(sum.projectors.len(), 0.0));
        sum
    }

    /// The same operator with orthonormal projectors and a diagonal D, without those that only rounding leaves.
    fn compact(&self, weights: &[f64]) -> Option<Self> {
        let Self { projectors, coupling, .. } = self.orthonormalised(weights).0;
        let least = 1e-11 * coupling.iter().flatten().fold(0.0, |largest: f64, d| largest.max(d.abs()));
        let terms = projectors.into_iter().enumerate().map(|(a, beta)| (coupling[a][a], beta));
        let (strengths, projectors): (Vec<f64>, Vec<Vec<f64>>) = terms.filter(|term| term.0.abs() > least).unzip();
        (!strengths.is_empty()).then(|| Self { j: self.j, ..Self::diagonal(self.l, projectors, &strengths) })
    }

    /// The average of this channel and that of the j `above`, which has the same projectors.
    fn mean_coupling(&self, above: &Self) -> Self {
        let shares = J::BOTH.map(|j| j.share(self.l));
        let mean = |(a, b): (&f64, &f64)| {
            let mean = shares[0] * a + shares[1] * b;
            if mean.abs() > 1e-12 * a.abs() { mean } else { 0.0 }
        };
        let rows = self.coupling.iter().zip(&above.coupling);
        Self { j: None, coupling: rows.map(|(a, b)| a.iter().zip(b).map(mean).collect()).collect(), ..self.clone() }
    }

    /// pw.x's average: one projector for each pair, with the mean of D and the mean of √D β. It needs pairs that are
    /// alike, which means a diagonal D and the same signs of D and of β.
    fn mean_projectors(&self, above: &Self) -> Option<Self> {
        let is_diagonal = |channel: &Self| {
            channel.coupling.iter().enumerate().all(|(a, row)| row.iter().enumerate().all(|(b, &d)| a == b || d == 0.0))
        };
        if self.projectors.len() != above.projectors.len() || !is_diagonal(self) || !is_diagonal(above) {
            return None;
        }
        let shares = J::BOTH.map(|j| j.share(self.l));
        let mean = |a: usize| {
            let (d, betas) =
                ([self, above].map(|own| own.coupling[a][a]), [self, above].map(|own| own.projectors[a].clone()));
            let strength = dot(&shares, &d);
            let amounts = [0, 1].map(|j| shares[j] * (d[j] / strength).sqrt());
            (d[0] * d[1] > 0.0 && dot(&betas[0], &betas[1]) > 0.0).then(|| (strength, combination(&amounts, &betas)))
        };
        let (strengths, projectors): (Vec<f64>, Vec<Vec<f64>>) =
            (0..self.projectors.len()).map(mean).collect::<Option<_>>()?;
        Some(Self::diagonal(self.l, projectors, &strengths))
    }
}

impl Shell {
    /// Makes one shell of this one, which has the given `j`, and its partner of the other j.
    pub fn absorb(&mut self, j: J, partner: Self) {
        let share = j.share(self.l);
        let amounts = [share, (1.0 - share).copysign(dot(&self.values, &partner.values))];
        self.values = combination(&amounts, &[std::mem::take(&mut self.values), partner.values]);
        self.occupation += partner.occupation;
    }
}

//! A model in plane waves: a sphere of them for the orbitals at each k-point, and a wider one for the density.

use std::sync::{Arc, OnceLock};

use num_complex::Complex64;

use super::atom_matrices::{AtomMatrices, AtomSymmetry};
use super::augmentation::Augmentation;
use super::discretisation::ExchangeGrids;
use super::draft_grid::DraftGrid;
use super::field::{Field, FieldBasis};
use super::grids::{self, Grids};
use super::projectors::{Ions, ProjectorCache, Projectors};
use super::shells::Shells;
use super::sphere::{half_sphere, sphere};
use super::waves::PlaneWaves;
use crate::numerics::fft::{FieldFft, OrbitalGrid};
use crate::numerics::parallel;
use crate::numerics::ranks::Ranks;
use crate::numerics::rounding::is_whole;
use crate::numerics::simd::Real;
use crate::numerics::timing::Timers;
use crate::system::crystal::{Crystal, Fractional, KPoint, Lattice, Sampling, Symmetry, WaveVector};
use crate::system::model::{Model, Theory};
use crate::system::pseudo::FormFactors;
use crate::system::spin::PerSpin;

/// A model, discretised: all that does not depend on the electrons.
pub(crate) struct Basis {
    pub model: Model,
    /// The pseudopotential of each species in reciprocal space.
    pub forms: Vec<FormFactors>,
    pub ecut: f64,
    pub symmetry: Symmetry,
    /// The plane waves of densities and potentials.
    pub fields: FieldBasis,
    /// The irreducible k-points, and the ranks that share them.
    pub kpoints: Vec<KPoint>,
    pub ranks: Ranks,
    pub timers: Timers,
    /// The q of S = 1 + Σ |β⟩ q ⟨β|, if any atom is ultrasoft or PAW.
    pub overlaps: Option<AtomMatrices>,
    /// The shells that have a Hubbard U, if any.
    pub shells: Option<Shells>,
    /// The k-points before their reduction, the irreducible one that stands for each, and those of exact exchange.
    pub sampling: Sampling,
    pub owners: Vec<usize>,
    pub exchange: Option<ExchangeGrids>,
    j_projection: Option<Arc<[AtomMatrices; 4]>>,
    atom_symmetry: OnceLock<AtomSymmetry>,
    dual: f64,
    /// Orbitals meet only the smooth part of a field, up to 4 ecut. These are its places among all plane waves.
    smooth: Vec<usize>,
    /// Takes that part to and from the grid of the orbitals. Any grid that holds it gives the same products, so this
    /// one is chosen for speed alone.
    pub orbital_fft: FieldFft,
    orbital_grid: Arc<OrbitalGrid>,
    draft_grid: OnceLock<Option<DraftGrid>>,
    /// The plane waves at each k-point. They are made on first use, so a rank has only those that it works on.
    waves: Vec<OnceLock<Box<PlaneWaves>>>,
    projectors: ProjectorCache,
    /// The centre of inversion about which the orbitals are real, if there is one.
    centre: Option<Fractional>,
}

impl Basis {
    /// Integrals over tabulated pseudopotentials end at `radial_cutoff`, if there is one.
    pub fn new(model: Model, grids: Grids, radial_cutoff: Option<f64>, ranks: Ranks) -> Self {
        let Grids { ecut, dual, symmetry, kpoints, grid, sampling, exchange } = grids;
        let lattice = &model.crystal.lattice;
        let [q_orbital, q_smooth, q_density] = [1.0, 4.0, dual].map(|factor| grids::radius(factor * ecut));
        let (smooth, all) = (half_sphere(lattice, q_smooth), half_sphere(lattice, q_density));
        let orbital_grid = Arc::new(OrbitalGrid::at_least(grids::least_grid(lattice, q_smooth)));
        let forms = parallel::map(&model.pseudopotentials, |pseudopotential| match model.theory {
            Theory::KohnSham => pseudopotential.form_factors(q_density, q_orbital, radial_cutoff),
            Theory::Empirical(_) => FormFactors::none(q_density),
        });
        let charges = |form: &FormFactors| form.augmentation.as_ref().map(|charges| charges.overlaps.clone());
        let j_projection =
            |part| AtomMatrices::by_species(&model.crystal, &forms, |form| Some(form.j_projection(part)));
        let is_augmented = forms.iter().any(|form| form.augmentation.is_some());
        Self {
            overlaps: is_augmented.then(|| AtomMatrices::by_species(&model.crystal, &forms, charges)),
            j_projection: model.spin_orbit.then(|| Arc::new([0, 1, 2, 3].map(j_projection))),
            atom_symmetry: OnceLock::new(),
            draft_grid: OnceLock::new(),
            shells: Shells::new(&model, &forms, &symmetry),
            sampling,
            exchange,
            smooth: smooth
                .all()
                .iter()
                .flat_map(|stick| all.find(stick.first).into_iter().flat_map(|first| first..first + stick.rows.len()))
                .collect(),
            orbital_fft: FieldFft::new(orbital_grid.size(), smooth),
            fields: FieldBasis::new(lattice, all, grid, &symmetry),
            forms,
            dual,
            centre: centre_of_inversion(&model.crystal, &symmetry).filter(|_| model.spin.components() == 1),
            waves: kpoints.points.iter().map(|_| OnceLock::new()).collect(),
            projectors: ProjectorCache::new(kpoints.points.len()),
            kpoints: kpoints.points,
            owners: kpoints.owners,
            timers: Timers::default(),
            model,
            ranks,
            ecut,
            symmetry,
            orbital_grid,
        }
    }

    pub fn crystal(&self) -> &Crystal {
        &self.model.crystal
    }

    pub fn lattice(&self) -> &Lattice {
        &self.model.crystal.lattice
    }

    /// The plane waves at one of the irreducible k-points.
    pub fn waves(&self, point: usize) -> &PlaneWaves {
        self.waves[point].get_or_init(|| Box::new(self.waves_at(self.kpoints[point].k)))
    }

    /// The plane waves at any k-point.
    pub fn waves_at(&self, k: WaveVector) -> PlaneWaves {
        self.waves_near(k, k)
    }

    /// The plane waves at `k` with the G vectors of those at `centre`.
    pub fn waves_near(&self, centre: WaveVector, k: WaveVector) -> PlaneWaves {
        let sticks = sphere(self.lattice(), centre, (2.0 * self.ecut).sqrt());
        PlaneWaves::new(self.lattice(), k, sticks, self.orbital_grid.clone(), self.centre, self.model.spin)
    }

    /// The projectors of all atoms on any plane waves.
    pub fn projectors<T: Real>(&self, waves: &PlaneWaves) -> Projectors<T> {
        Projectors::new(&self.ions(), waves)
    }

    pub fn ions(&self) -> Ions<'_> {
        Ions { crystal: self.crystal(), forms: &self.forms, j_projection: self.j_projection.as_ref() }
    }

    /// The same in single precision at one of the irreducible k-points, where every cycle needs them.
    pub fn kept_projectors(&self, point: usize) -> Arc<Projectors<f32>> {
        self.projectors.get(point, || self.projectors(self.waves(point)))
    }

    /// The D that each atom's pseudopotential has between its projectors.
    pub fn couplings(&self) -> AtomMatrices {
        AtomMatrices::by_species(self.crystal(), &self.forms, |form| Some(form.couplings()))
    }

    /// A matrix of zeros for each atom.
    pub fn zeros(&self) -> AtomMatrices {
        AtomMatrices::by_species(self.crystal(), &self.forms, |_| None)
    }

    /// The same for each spin, if any atom is augmented.
    pub fn zero_matrices(&self) -> Option<PerSpin<AtomMatrices>> {
        self.overlaps.as_ref().map(|_| self.model.spin.each(|_| self.zeros()))
    }

    /// Averages a density or a potential over the symmetry operations.
    pub fn symmetrise(&self, field: &mut PerSpin<Field>) {
        field.charged_mut().iter_mut().for_each(|part| self.fields.symmetrise(part));
        if let PerSpin::Noncollinear([_, vector @ ..]) = field {
            self.fields.symmetrise_vector(vector, &self.symmetry.on_moments(self.lattice()));
            // Without spin-orbit coupling, turning the spins about an axis that all moments share is a symmetry too.
            if let Some(axis) = self.model.common_axis().filter(|_| !self.model.spin_orbit) {
                for row in 0..self.fields.len() {
                    let along: Complex64 = (0..3).map(|i| axis[i] * vector[i][row]).sum();
                    (0..3).for_each(|i| vector[i][row] = axis[i] * along);
                }
            }
        }
    }

    /// The same for the matrices of the atoms.
    pub fn symmetrise_matrices(&self, matrices: &mut PerSpin<AtomMatrices>) {
        let degrees = || self.forms.iter().map(|form| form.projectors.iter().map(|beta| beta.l).collect());
        let symmetry = self.atom_symmetry.get_or_init(|| AtomSymmetry::new(self.crystal(), degrees(), &self.symmetry));
        symmetry.symmetrise(self.crystal(), &self.symmetry, matrices);
    }

    /// The charges of the ultrasoft and PAW atoms.
    pub fn augmentation(&self) -> Augmentation<'_> {
        Augmentation::new(self.crystal(), &self.forms, &self.fields)
    }

    /// The cutoff of the density.
    pub fn density_cutoff(&self) -> f64 {
        self.dual * self.ecut
    }

    /// About how many plane waves an orbital has: a quarter as many as the half sphere of a product of two.
    pub fn typical_waves(&self) -> usize {
        self.smooth.len().div_ceil(4)
    }

    /// About the memory of so many `bands`, with their spare ones, at all k-points and spins in single precision.
    pub fn orbital_bytes(&self, bands: usize) -> usize {
        8 * self.kpoints.len() * self.model.spins() * self.model.spin.components() * (bands + 8) * self.typical_waves()
    }

    /// The smooth part of a field on the grid of the orbitals.
    pub fn on_orbital_grid(&self, field: &Field) -> Vec<f64> {
        self.orbital_fft.to_grid(|row| field[self.smooth[row]])
    }

    /// The coarse grid of the draft of H, if there is a draft. Its first use must not be within a parallel loop.
    pub fn draft_grid(&self) -> Option<&DraftGrid> {
        let are_plain = self.overlaps.is_none() && self.model.spin.components() == 1;
        let make = || DraftGrid::new(&self.ions(), self.ecut, &self.fields.sticks, self.centre, are_plain);
        self.draft_grid.get_or_init(make).as_ref()
    }

    /// The field with these values on the grid of the orbitals.
    pub(super) fn field_from_orbital_grid(&self, values: &[f64]) -> Field {
        let mut field = Field::zero(self.fields.len());
        self.smooth.iter().zip(self.orbital_fft.to_coefficients(values)).for_each(|(&row, value)| field[row] = value);
        field
    }

    /// The plane waves of the density up to |G| = `radius`, on the smallest grid that holds them.
    pub fn coarse_fields(&self, radius: f64) -> FieldBasis {
        let (lattice, radius) = (self.lattice(), radius.min(grids::radius(self.density_cutoff())));
        let grid = grids::least_grid(lattice, radius).map(|least| grids::smooth(least, 1));
        FieldBasis::new(lattice, half_sphere(lattice, radius), grid, &Symmetry::identity(self.crystal()))
    }
}

/// A centre of inversion that holds to rounding. One that is only near would leave H a small
/// imaginary part, which the real form cannot hold.
fn centre_of_inversion(crystal: &Crystal, symmetry: &Symmetry) -> Option<Fractional> {
    let inversion = symmetry.operations.iter().find(|op| op.rotation == -nalgebra::Matrix3::<i32>::identity())?;
    let exact = crystal.atoms.iter().zip(&inversion.atom_map).all(|(atom, &image)| {
        let miss =
            |axis: usize| atom.position.0[axis] + crystal.atoms[image].position.0[axis] - inversion.translation[axis];
        (0..3).map(miss).all(|x| is_whole(x, 1e-12))
    });
    let half = |t: f64| if is_whole(t, 1e-13) { 0.0 } else { 0.5 * t };
    exact.then(|| Fractional(inversion.translation.map(half).into()))
}

//! What a run found, as plain data. The fields are those of `results.json`, and a field's name
//! carries its unit.

mod convergence;
mod gap;
mod properties;
mod responses;
mod structures;
mod timing;

use serde::{Deserialize, Serialize};

use crate::system::crystal::{Atom, Crystal, Element, Fractional, Lattice};

pub use crate::hamiltonian::Energies;
pub use crate::scf::Cycle;
pub use convergence::{Convergence, Trial};
pub use gap::{BandEdge, BandEdges, Gapless, NoGap, Searched};
pub use properties::{Dos, EffectiveMass, HubbardShell, ProjectedDos};
pub(crate) use properties::{Slice, Volume};
pub use responses::{FermiSheet, FermiSurface, Optics, PlaneAverage};
pub use structures::{Eos, EosFit, EosPoint, Relaxation, Step};
pub use timing::{Exchange, Timing};

/// The version of the layout of `results.json`.
pub(crate) const FORMAT: u32 = 1;

/// The results of a run.
///
/// What the run did not compute is `None` or empty. Look at [`converged`](Self::converged) and
/// [`warnings`](Self::warnings) before the numbers.
///
/// ```
/// use pwmini::{Event, Input};
///
/// let mut input = Input::read("inputs/lessons/coarse.toml")?; // Silicon, with bands from Γ to X.
/// input.set("bands.spacing", "1 1/bohr")?;
/// let results = pwmini::run(&input, &|_: Event| {})?;
/// assert!(results.converged && results.forces_ha_bohr.is_empty());
///
/// // At Γ, the three highest of the four valence bands meet.
/// let gamma = &results.bands[0];
/// let levels: &[f64] = &gamma.energies_ha[0];
/// assert_eq!(gamma.label.as_deref(), Some("Γ"));
/// assert!(levels[1] - levels[0] > 0.4 && levels[3] - levels[1] < 1e-5);
/// # Ok::<(), pwmini::Error>(())
/// ```
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Results {
    pub(crate) format: u32,
    /// The version of the program that computed them.
    pub version: String,
    /// The input with every default filled in.
    pub(crate) input: serde_json::Value,
    /// Whether the density and all requested bands converged.
    pub converged: bool,
    /// Reasons to doubt the results.
    pub warnings: Vec<String>,
    /// The crystal.
    pub structure: Structure,
    /// The size of the problem.
    pub setup: Setup,
    /// The total energy and its parts.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub energy_ha: Option<Energies>,
    /// With `model.boundary = "makov-payne"`, what to add to the total energy for that of the molecule without its copies.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub makov_payne_ha: Option<f64>,
    /// The Fermi level; with fixed occupations, the highest filled level of the SCF grid.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub fermi_ha: Option<f64>,
    /// With spin, N(up) - N(down) in the cell: its magnetic moment in μB. A noncollinear one is given by its
    /// length.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub magnetization: Option<f64>,
    /// With spin, each atom's share of that moment.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub moments: Vec<f64>,
    /// With noncollinear spin, the moment of the cell as a Cartesian vector.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub magnetization_vector: Option<[f64; 3]>,
    /// With noncollinear spin, each atom's share of that vector.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub moment_vectors: Vec<[f64; 3]>,
    /// The occupations of the shells that have a Hubbard U.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub hubbard: Vec<HubbardShell>,
    /// The Cartesian force on each atom, with the net force removed.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub forces_ha_bohr: Vec<[f64; 3]>,
    /// The stress (1/V) dE/dε, which is positive under tension.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub stress_ha_bohr3: Option<[[f64; 3]; 3]>,
    /// The band gap, or an upper bound on it: see [`BandEdges::searched`]. Left out if there is none, or if no empty
    /// band is known.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub gap_ev: Option<f64>,
    /// Where the gap opens.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub band_edges: Option<BandEdges>,
    /// Why there is no gap, if there is none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub no_gap: Option<NoGap>,
    /// The course of a relaxation. The other fields are those of its last geometry.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub relax: Option<Relaxation>,
    /// The equation of state.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub eos: Option<Eos>,
    /// The effective masses at the edges of the gap.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub masses: Vec<EffectiveMass>,
    /// The kinds of atomic orbital that the `character` of the bands counts, such as `Si 3p`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub orbitals: Vec<String>,
    /// The search for a cutoff and a k-grid.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub convergence: Option<Convergence>,
    /// How the density converged.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub scf: Option<ScfSummary>,
    /// Where the time went.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub timing_s: Option<Timing>,
    /// The irreducible k-points of the SCF.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub kpoints: Vec<ScfPoint>,
    /// The points of the `[bands]` table, in order.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub bands: Vec<BandPoint>,
    /// The density of states.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub dos: Option<Dos>,
    /// With `bands.unfold`, the lattice vectors of the primitive cell, one a row. The `k` of [`bands`](Self::bands) are then
    /// fractions of its reciprocal vectors.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub primitive_cell_bohr: Option<[[f64; 3]; 3]>,
    /// The vacuum level less [`fermi_ha`](Self::fermi_ha), below a slab and above it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub work_function_ev: Option<[f64; 2]>,
    /// The potential that it was read from.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub plane_average: Option<PlaneAverage>,
    /// The bands that cross the Fermi level.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub fermi_surface: Option<FermiSurface>,
    /// The dielectric function.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub optics: Option<Optics>,
    /// The densities and orbitals that go into cube files.
    #[serde(skip)]
    pub(crate) volumes: Vec<Volume>,
    /// The density in one plane, for the report.
    #[serde(skip)]
    pub(crate) slice: Option<Slice>,
}

impl Results {
    /// Whether the occupations were smeared, so that `fermi_ha` is a Fermi level and not a highest filled one.
    pub(crate) fn is_smeared(&self) -> bool {
        self.input["electrons"]["smearing"].as_str().is_some_and(|name| name != "none")
    }

    /// Whether each spin had a fixed number of electrons, and so a Fermi level of its own.
    pub(crate) fn has_fixed_moment(&self) -> bool {
        self.input["model"]["magnetization"].is_number()
    }

    /// Results in which nothing is computed yet.
    pub(crate) fn empty(structure: Structure, setup: Setup) -> Self {
        Self {
            format: FORMAT,
            version: env!("CARGO_PKG_VERSION").to_owned(),
            input: serde_json::Value::Null,
            converged: false,
            warnings: Vec::new(),
            structure,
            setup,
            energy_ha: None,
            makov_payne_ha: None,
            fermi_ha: None,
            magnetization: None,
            moments: Vec::new(),
            magnetization_vector: None,
            moment_vectors: Vec::new(),
            hubbard: Vec::new(),
            forces_ha_bohr: Vec::new(),
            stress_ha_bohr3: None,
            gap_ev: None,
            band_edges: None,
            no_gap: None,
            relax: None,
            eos: None,
            masses: Vec::new(),
            orbitals: Vec::new(),
            convergence: None,
            scf: None,
            timing_s: None,
            kpoints: Vec::new(),
            bands: Vec::new(),
            dos: None,
            primitive_cell_bohr: None,
            work_function_ev: None,
            plane_average: None,
            fermi_surface: None,
            optics: None,
            volumes: Vec::new(),
            slice: None,
        }
    }
}

/// A crystal structure.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Structure {
    /// The lattice vectors, one a row.
    pub cell_bohr: [[f64; 3]; 3],
    /// The symbol of each atom.
    pub elements: Vec<String>,
    /// The position of each atom, in fractions of the lattice vectors.
    pub fractional: Vec<[f64; 3]>,
    /// The number of the space group in the International Tables.
    pub space_group: u32,
    /// Its Hermann-Mauguin symbol.
    pub space_group_symbol: String,
}

impl Structure {
    /// The crystal with a species for each element, unless the cell is flat or an element unknown.
    pub(crate) fn crystal(&self) -> Option<Crystal> {
        let sites = self.elements.iter().zip(&self.fractional);
        let atoms = sites.map(|(name, &x)| Some(Atom::new(Element::from_symbol(name)?, Fractional(x))));
        Some(Crystal::by_element(Lattice::new(self.cell_bohr)?, atoms.collect::<Option<Vec<Atom>>>()?))
    }
}

/// The size of a calculation, known before it starts.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Setup {
    /// Valence electrons in the cell.
    pub electrons: f64,
    /// Spin channels: 1 or 2.
    pub spins: usize,
    /// Whether the orbitals are spinors. There is then one channel, whose bands hold one electron each.
    #[serde(default)]
    pub spinors: bool,
    /// Bands per spin in the SCF.
    pub bands: usize,
    /// Symmetry operations in use.
    pub symmetry_operations: usize,
    /// Irreducible k-points.
    pub kpoints: usize,
    /// Plane waves of an orbital, at the first k-point.
    pub plane_waves: usize,
    /// The real-space grid of the density.
    pub fft_grid: [usize; 3],
    /// An estimate of the peak memory.
    pub memory_mb: f64,
    /// The directions that are not cut off by vacuum: 3 for a crystal, 2 for a sheet, 1 for a wire and 0 for a molecule.
    #[serde(default)]
    pub dimensions: usize,
    /// A grid to use in their place, if the k-points of the SCF are too few for this cell.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub suggested_kgrid: Option<[usize; 3]>,
    /// With a hybrid functional, a rough estimate of the seconds that exact exchange will take one core, in the SCF and
    /// after it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub exchange_seconds: Option<[f64; 2]>,
    /// Whether the ranks share the bands of each k-point in the SCF.
    #[serde(skip)]
    pub(crate) shares_bands: bool,
}

impl Setup {
    /// The electrons in a full band.
    pub(crate) fn capacity(&self) -> f64 {
        if self.spinors || self.spins > 1 { 1.0 } else { 2.0 }
    }
}

/// The course of the self-consistent cycle.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ScfSummary {
    /// The number of cycles.
    pub cycles: usize,
    /// Applications of H to one orbital, over all cycles, k-points and spins.
    pub h_applications: usize,
    /// Each cycle.
    pub history: Vec<Cycle>,
}

/// The bands at a k-point of the SCF.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ScfPoint {
    /// The point, in fractions of the reciprocal vectors.
    pub k: [f64; 3],
    /// Its share of the Brillouin zone. The weights add up to 1.
    pub weight: f64,
    /// Band energies as `[spin][band]`.
    pub energies_ha: Vec<Vec<f64>>,
    /// Electrons in each band as `[spin][band]`: up to 2 without spin, up to 1 with it.
    pub occupations: Vec<Vec<f64>>,
}

/// The bands at a requested k-point.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct BandPoint {
    /// The point, in fractions of the reciprocal vectors.
    pub k: [f64; 3],
    /// Its name, if it is a corner of the path.
    pub label: Option<String>,
    /// The length of the path up to here. It does not grow across a break in the path.
    pub distance_per_bohr: f64,
    /// Band energies as `[spin][band]`.
    pub energies_ha: Vec<Vec<f64>>,
    /// The weight of each state on each of [`Results::orbitals`], as `[spin][band][orbital]`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub character: Vec<Vec<Vec<f64>>>,
    /// With spinors, ⟨σ⟩ of each band: a Cartesian vector of length up to 1. Degenerate bands all have their mean.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub spin: Vec<[f64; 3]>,
    /// With `bands.symmetry`, at a labelled point: the Mulliken symbol of each band's level, as `[spin][band]`. Where there is
    /// none, its degeneracy and any parity, as in `2` or `4u`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub irreps: Vec<Vec<String>>,
    /// With those, the states in each band's level, be they computed bands or not.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub degeneracies: Vec<Vec<usize>>,
    /// What the symbols refer to.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub symmetry: Option<PointSymmetry>,
    /// With `bands.unfold`, the share of each state that has this wave vector in the primitive cell, as `[spin][band]`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub weights: Vec<Vec<f64>>,
}

/// The frame of the symmetry labels at one k-point.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PointSymmetry {
    /// The point group of k, by Schoenflies, if the labels are Mulliken's.
    pub group: Option<String>,
    /// In fractions of the lattice vectors. There is none if the labels are bare degeneracies.
    pub origin: Option<[f64; 3]>,
    /// The Cartesian directions of the group's x and z, which tell B₁, B₂ and B₃ apart.
    pub axes: Option<[[f64; 3]; 2]>,
}

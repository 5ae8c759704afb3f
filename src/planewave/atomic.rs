//! Functions centred on atoms, f(k+G) exp(-iG·τ), and their matrix products with orbitals.
//!
//! With real spherical harmonics f is real and the same for all atoms of a species. So the matrix
//! of functions is never formed: an orbital is multiplied by an atom's phase and then by the small
//! real table of f, for half the arithmetic and a fraction of the memory.
//!
//! At Γ each f is even or odd in G, and the phase of -G is the conjugate of that of G. The sums are then *folded*: they
//! run over half of the plane waves, each with its *mirror* -G, for half the arithmetic again.

mod kernels;

use std::ops::Range;

use bytemuck::Zeroable;

use super::atom_matrices::AtomMatrices;
use super::sphere::for_each_phase;
use super::waves::PlaneWaves;
use crate::numerics::linalg::Panel;
use crate::numerics::parallel;
use crate::numerics::simd::{Level, Real, Row};
use crate::numerics::sorting::SortByNumber;
use crate::system::crystal::{Cartesian, Crystal};
use kernels::{Piece, combine, couple, fold, project, unfold};

/// The rows of orbitals and tables that stay in cache while all atoms pass over them.
const CHUNK: usize = 128;

/// The functions of all atoms at one k-point.
pub(crate) struct AtomicFunctions<T> {
    /// For each species.
    tables: Vec<Vec<Table<T>>>,
    atoms: Vec<Site<T>>,
    /// The atoms in ones and twos of a species, which share each pass over its tables.
    teams: Vec<Vec<usize>>,
    waves: usize,
    /// The plane waves that the tables hold. Those after them are the mirrors of the first ones, in reverse.
    rows: usize,
}

/// As many functions of a species as the registers hold.
struct Table<T> {
    /// f(-G) / f(G). Without folding it is 1.
    parity: f64,
    /// Which of the atom's functions they are.
    functions: Vec<usize>,
    /// As `[row][function]`, with zeros that make the functions an even number.
    values: Vec<T>,
}

struct Site<T> {
    species: usize,
    /// Where its functions are in the list of all.
    functions: Range<usize>,
    /// exp(-iG·τ).
    phases: Vec<[T; 2]>,
}

impl<T: Real> AtomicFunctions<T> {
    /// A species has a function for each of its `parities`, which are f(-q) / f(q). Their Fourier transforms at k+G are
    /// written by `transforms(species, k+G, values)`. Constant phases, such as (-i)ˡ, are left out.
    pub fn tabulated(
        crystal: &Crystal,
        waves: &PlaneWaves,
        parities: &[Vec<f64>],
        transforms: impl Fn(usize, Cartesian, &mut [f64]) + Sync,
    ) -> Self {
        let is_folded = waves.k.0 == [0.0; 3] && waves.sticks().is_symmetric();
        let rows = if is_folded { waves.len().div_ceil(2) } else { waves.len() };
        let scale = crystal.lattice.volume().sqrt().recip();
        let tables = parallel::map(parities.iter().enumerate(), |(species, parities)| {
            let mut tables = Table::empty(parities.len(), |function| if is_folded { parities[function] } else { 1.0 });
            let mut values = vec![0.0; parities.len()];
            for q in waves.momenta().take(rows) {
                transforms(species, q, &mut values);
                // Gaussian tails would end in subnormal numbers, which are slow.
                let entry = |&function: &usize| if values[function].abs() > 1e-16 { values[function] } else { 0.0 };
                for Table { functions, values, .. } in &mut tables {
                    values.extend(functions.iter().map(|function| T::of(scale * entry(function))));
                    values.resize(values.len().next_multiple_of(2), T::zeroed());
                }
            }
            tables.iter_mut().for_each(|table| table.values.shrink_to_fit());
            tables
        });
        let mut end = 0;
        let places = crystal.atoms.iter().map(|atom| {
            end += parities[atom.species].len();
            (atom, end - parities[atom.species].len()..end)
        });
        let atoms = parallel::map(places, |(atom, functions)| {
            let mut phases = vec![[T::zeroed(); 2]; rows];
            for_each_phase(waves.sticks(), atom.position, |row, phase| {
                phases.get_mut(row).into_iter().for_each(|own| *own = [T::of(phase.re), T::of(phase.im)]);
            });
            Site { species: atom.species, functions, phases }
        });
        let mut order: Vec<usize> = (0..atoms.len()).collect();
        order.sort_by_number(|&atom| atoms[atom].species as f64);
        let by_species = order.chunk_by(|&a, &b| atoms[a].species == atoms[b].species);
        let teams = by_species.flat_map(|atoms| atoms.chunks(2)).map(<[usize]>::to_vec).collect();
        Self { tables, atoms, teams, waves: waves.len(), rows }
    }

    /// The memory held.
    pub fn bytes(&self) -> usize {
        let tables = self.tables.iter().flatten().map(|table| table.values.len());
        size_of::<T>() * (tables.sum::<usize>() + 2 * self.rows * self.atoms.len())
    }

    /// Where the functions of each atom are in the list of all.
    pub fn places(&self) -> impl Iterator<Item = Range<usize>> {
        self.atoms.iter().map(|atom| atom.functions.clone())
    }

    /// The number of functions.
    pub fn count(&self) -> usize {
        self.atoms.last().map_or(0, |atom| atom.functions.end)
    }

    /// Σ_j M_ij ⟨f_j|ψ⟩ for every function i, with the matrix M of its atom, and that for each component of ψ.
    pub fn coupled(&self, matrices: &AtomMatrices, overlaps: &[Row]) -> Vec<Row> {
        let mut sums = vec![Row::zeroed(); overlaps.len()];
        for (overlaps, sums) in overlaps.chunks(self.count().max(1)).zip(sums.chunks_mut(self.count().max(1))) {
            for (places, matrix) in self.places().zip(&matrices.0) {
                let entries = matrix.as_slice().expect("rows are contiguous");
                couple::<T>(entries, matrix.ncols().max(1), &overlaps[places.clone()], &mut sums[places]);
            }
        }
        sums
    }

    /// ⟨f|ψ⟩ for every function, with the orbitals in pairs of lanes. A spinor's two components follow each other.
    pub fn project(&self, psi: &Panel<T>) -> Vec<Row> {
        let components = psi.rows().chunks(self.waves).flat_map(|component| {
            let (front, mirrors) = component.split_at(self.rows);
            let shares = self.teams.chunks(parallel::share(self.teams.len()));
            let mut parts = parallel::map(shares, |teams| {
                let (mut sums, mut folded) = (vec![Row::zeroed(); self.count()], [[Row::zeroed(); 2]; CHUNK]);
                for (first, rows) in (0..).step_by(CHUNK).zip(front.chunks(CHUNK)) {
                    for &parity in self.parities() {
                        let folded = &mut folded[..rows.len()];
                        fold::<T>(rows, &mirrors[..mirrors.len().saturating_sub(first)], parity, folded);
                        let pieces = self.pieces(teams, parity, first, psi.lanes());
                        pieces.for_each(|piece| project::<T>(&piece, folded, &mut sums));
                    }
                }
                (teams, sums)
            });
            let mut all = parts.pop().map_or(Vec::new(), |last| last.1);
            for (teams, sums) in parts {
                for places in teams.iter().flatten().map(|&atom| self.atoms[atom].functions.clone()) {
                    all[places.clone()].copy_from_slice(&sums[places]);
                }
            }
            all
        });
        components.collect()
    }

    /// out ← out + Σ |f⟩ coefficient over all functions.
    pub fn add_combination(&self, coefficients: &[Row], out: &mut Panel<T>) {
        let (lanes, share) = (out.lanes(), parallel::share(self.rows));
        let components = out.rows_mut().chunks_mut(self.waves).zip(coefficients.chunks(self.count().max(1)));
        let tasks = components.flat_map(|(rows, own)| {
            let (front, mirrors) = rows.split_at_mut(self.rows);
            let mut mirrors = mirrors.rchunks_mut(share);
            let shares = (0..).step_by(share).zip(front.chunks_mut(share));
            shares.map(move |(start, front)| (start, front, mirrors.next().unwrap_or_default(), own))
        });
        parallel::map(tasks, |(start, front, mirrors, coefficients)| {
            let mut folded = [[Row::zeroed(); 2]; CHUNK];
            for (first, rows) in (0..).step_by(CHUNK).zip(front.chunks_mut(CHUNK)) {
                let (folded, left) = (&mut folded[..rows.len()], mirrors.len().saturating_sub(first));
                for &parity in self.parities() {
                    let pieces = self.pieces(&self.teams, parity, start + first, lanes);
                    pieces.for_each(|piece| combine::<T>(&piece, coefficients, folded));
                    unfold::<T>(folded, parity, rows, &mut mirrors[..left]);
                }
            }
        });
    }

    fn parities(&self) -> &'static [f64] {
        if self.rows < self.waves { &[1.0, -1.0] } else { &[1.0] }
    }

    /// The work of some teams on the functions of one parity, from a `row` on.
    fn pieces(
        &self,
        teams: &[Vec<usize>],
        parity: f64,
        row: usize,
        lanes: usize,
    ) -> impl Iterator<Item = Piece<'_, T>> {
        teams.iter().flat_map(move |team| {
            let sites = [&self.atoms[team[0]], &self.atoms[team[team.len() - 1]]];
            let (phases, starts) = (sites.map(|site| &site.phases[row..]), sites.map(|site| site.functions.start));
            let tables = self.tables[sites[0].species].iter().filter(move |table| table.parity == parity);
            tables.map(move |Table { functions, values, .. }| {
                let table = &values[row * functions.len().next_multiple_of(2)..];
                Piece { table, functions, atoms: team.len(), phases, starts, lanes }
            })
        })
    }
}

impl<T> Table<T> {
    /// Deals `count` functions to tables, by their parity.
    fn empty(count: usize, parity_of: impl Fn(usize) -> f64) -> Vec<Self> {
        let most = if Level::current() == Level::Wide { 12 } else { 6 };
        let mut tables = Vec::new();
        for parity in [1.0, -1.0] {
            let all: Vec<usize> = (0..count).filter(|&function| parity_of(function) == parity).collect();
            let size = all.len().div_ceil(all.len().div_ceil(most).max(1)).next_multiple_of(2).max(2);
            tables.extend(all.chunks(size).map(|own| Self { parity, functions: own.to_vec(), values: Vec::new() }));
        }
        tables
    }
}

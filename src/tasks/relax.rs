//! Relaxation: the atoms, and perhaps the cell, move until the forces and the stress vanish.

use serde::{Deserialize, Serialize};
use serde_json::json;

use super::Calculation;
use super::bfgs::{Bfgs, Point};
use super::cell_freedom::CellFreedom;
use super::coordinates::Coordinates;
use super::plan::{Plan, describe};
use super::run::reviewed;
use super::runaway;
use super::saving::save;
use super::series::{Ledger, grid_of, solve_quietly};
use super::solved::Solved;
use crate::planewave::Grids;
use crate::system::crystal::{Atom, Crystal, Fractional, Lattice, Tensor};
use crate::tasks::observer::{Event, Observer};
use crate::tasks::properties::forces::forces_and_stress;
use crate::tasks::results::{Relaxation, Results, Step};
use crate::{Error, Result};

/// The `[relax]` table of the input, in atomic units.
#[derive(Clone, Debug)]
pub(crate) struct RelaxOptions {
    /// Whether the cell may change too.
    pub cell: bool,
    pub freedom: CellFreedom,
    /// Whether it keeps the point group of its lattice, where the crystal has less.
    pub keeps_lattice: bool,
    /// The bound on the change of the energy, or of the enthalpy, in the last step.
    pub energy_tolerance: Option<f64>,
    pub force_tolerance: f64,
    pub stress_tolerance: f64,
    pub pressure: f64,
    pub max_steps: usize,
}

/// All that a relaxation needs to take its next step.
#[derive(Serialize, Deserialize)]
struct Progress {
    x: Vec<f64>,
    bfgs: Bfgs,
    grid: [usize; 3],
    may_shrink: bool,
    steps: Vec<Step>,
    /// Where `x` counts from, if the cell has been exchanged for a reduced one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    origin: Option<Origin>,
}

/// A geometry on the way, and the deformation that has led to it.
#[derive(Clone, Serialize, Deserialize)]
struct Origin {
    cell: [[f64; 3]; 3],
    positions: Vec<[f64; 3]>,
    deformation: [[f64; 3]; 3],
}

impl Origin {
    /// With the atoms of `like`.
    fn crystal(&self, like: &Crystal) -> Option<Crystal> {
        let is_sound =
            self.positions.len() == like.atoms.len() && self.positions.as_flattened().iter().all(|x| x.abs() < 2.0);
        let atoms =
            like.atoms.iter().zip(&self.positions).map(|(atom, &x)| Atom { position: Fractional(x), ..atom.clone() });
        Some(Crystal { lattice: Lattice::new(self.cell).filter(|_| is_sound)?, atoms: atoms.collect() })
    }
}

/// Relaxes a crystal. The results, and the SCF that is `kept`, are those of the last geometry.
pub(crate) fn relax(
    given: &Calculation,
    options: &RelaxOptions,
    kept: &mut Option<Solved>,
    observer: &dyn Observer,
) -> Result<Results> {
    reviewed(given, observer, |observer| {
        if options.pressure != 0.0 && !options.cell {
            observer.notify(Event::Warning("relax.pressure has no effect on a fixed cell; add --cell"));
        }
        let mut calculation = given.clone();
        calculation.scf.tolerance = given.scf.tolerance.min(scf_tolerance(&given.model.crystal, options));
        calculation.properties.forces = true;
        calculation.properties.stress |= options.cell;
        calculation.storage.midway = true;
        let (solved, steps, converged) = descend(&mut calculation, options, observer)?;
        calculation.storage.midway = !converged;
        let results = kept.insert(solved).results(&calculation, observer)?;
        let relax = Some(Relaxation { cell: options.cell, steps });
        Ok(Results { converged: converged && results.converged, relax, ..results })
    })
}

/// The error of a force or a stress goes as the square root of the density's error in energy.
fn scf_tolerance(crystal: &Crystal, options: &RelaxOptions) -> f64 {
    let per_atom = options.stress_tolerance * crystal.lattice.volume() / crystal.atoms.len() as f64;
    let force = if options.cell { options.force_tolerance.min(per_atom) } else { options.force_tolerance };
    (0.2 * force).powi(2).min(0.1 * options.energy_tolerance.unwrap_or(f64::INFINITY))
}

/// Moves the crystal of `calculation` downhill. Returns its last SCF, the steps, and whether they converged.
fn descend(
    calculation: &mut Calculation,
    options: &RelaxOptions,
    observer: &dyn Observer,
) -> Result<(Solved, Vec<Step>, bool)> {
    let Plan { structure, setup, .. } = Plan::affordable(calculation, observer)?;
    observer.notify(Event::Setup(&setup, &structure));
    let fixed: Vec<[bool; 3]> = calculation.model.crystal.atoms.iter().map(|atom| atom.fixed).collect();
    let cell = if options.keeps_lattice || options.freedom != CellFreedom::All {
        json!([options.freedom.name(), options.keeps_lattice])
    } else {
        json!(options.cell)
    };
    let (ledger, saved) =
        Ledger::open::<Progress>(calculation, json!(["relax", cell, options.pressure, fixed]), observer)?;
    let damaged = || Error::new("the checkpoint is damaged").remedy("leave out --restart");
    let chosen_grid = calculation.discretisation.fft_grid;
    if let Some(origin) = saved.as_ref().and_then(|saved| saved.origin.as_ref()) {
        calculation.model.crystal = origin.crystal(&calculation.model.crystal).ok_or_else(damaged)?;
    }
    let (mut coordinates, fresh) = begin(calculation, options)?;
    let Progress { mut x, mut bfgs, mut grid, mut may_shrink, mut steps, mut origin } = saved.unwrap_or(fresh);
    if x.len() != coordinates.count() || !bfgs.fits(x.len()) {
        return Err(damaged());
    }
    // A saved grid only keeps the surface smooth, so it need not be followed to any size.
    grid = [0, 1, 2].map(|axis| grid[axis].min(4 * setup.fft_grid[axis]));
    steps.iter().for_each(|step| observer.notify(Event::Step(step)));
    let mut nearby = None;
    loop {
        calculation.model.crystal = coordinates.crystal(&x)?;
        let before = origin.as_ref().map_or(Tensor::identity(), |origin| origin.deformation.into());
        let deformation = coordinates.start.lattice.deformation_to(&calculation.model.crystal.lattice) * before;
        let may_exchange = options.freedom == CellFreedom::All && !options.keeps_lattice && chosen_grid.is_none();
        if let Some(crystal) = runaway::reduced(calculation, &coordinates.start.lattice).filter(|_| may_exchange) {
            observer.notify(Event::Note(
                "the cell has sheared, so shorter vectors of the same lattice take the place of its own",
            ));
            let positions = crystal.atoms.iter().map(|atom| atom.position.0).collect();
            origin = Some(Origin { cell: crystal.lattice.rows(), positions, deformation: deformation.into() });
            (calculation.model.crystal, calculation.discretisation.fft_grid, nearby) = (crystal, None, None);
            (coordinates, Progress { x, bfgs, grid, .. }) = begin(calculation, options)?;
        }
        // A grid that went back and forth would put steps into the surface, so it only grows.
        let own_grid = chosen_grid.map_or_else(|| grid_of(calculation), Ok)?;
        grid = [0, 1, 2].map(|axis| grid[axis].max(own_grid[axis]));
        calculation.discretisation.fft_grid = Some(grid);
        let solved = solve_quietly(calculation, nearby, observer)?;
        let (step, gradient) = measure(&solved, &coordinates, options, steps.len() + 1)?;
        observer.notify(Event::Step(&step));

        // At a constant cutoff, plane waves come and go with the strain. The energy feels that and the
        // stress does not, so a changing cell is judged by the work of the forces and the stress.
        let point = Point { x: x.clone(), value: (!options.cell).then_some(step.energy_ha), gradient };
        let arrived = solved.ground.converged
            && step.largest_force_ha_bohr <= options.force_tolerance
            && step.largest_stress_ha_bohr3.is_none_or(|stress| stress <= options.stress_tolerance)
            && options.energy_tolerance.is_none_or(|tolerance| bfgs.change_to(&point).abs() <= tolerance)
            && !bfgs.rises(&point);
        steps.push(step);
        let is_last = steps.len() >= options.max_steps;
        if arrived && grid != own_grid && may_shrink && !is_last {
            // Once more, on the grid that a run of the final cell would take.
            (grid, may_shrink) = (own_grid, false);
        } else if arrived || !solved.ground.converged {
            return Ok((solved, steps, arrived));
        } else {
            if let Some(cause) = runaway::cause(&deformation, &setup) {
                observer.notify(Event::Warning(&cause));
                return Ok((solved, steps, false));
            }
            let next = coordinates.allowed(&bfgs.next(point));
            x = coordinates.limited(bfgs.base().unwrap_or(&x), &next);
        }
        ledger.keep(&Progress {
            x: x.clone(),
            bfgs: bfgs.clone(),
            grid,
            may_shrink,
            steps: steps.clone(),
            origin: origin.clone(),
        });
        if is_last {
            observer.notify(Event::Warning(
                "the relaxation did not converge; raise relax.max_steps, and go on with --restart",
            ));
            return Ok((solved, steps, false));
        }
        save(calculation, &solved.hamiltonian.basis, &solved.ground)?;
        nearby = Some(solved);
    }
}

/// The coordinates around the crystal of `calculation`, and a search that starts there.
fn begin(calculation: &Calculation, options: &RelaxOptions) -> Result<(Coordinates, Progress)> {
    let Grids { symmetry, grid, .. } = Grids::new(&calculation.model, &calculation.discretisation)?;
    let coordinates = Coordinates::new(
        calculation.model.crystal.clone(),
        symmetry,
        options.cell.then_some(options.freedom),
        options.keeps_lattice,
    )?;
    // What a force within the tolerance gains over 0.01 bohr is too little to judge a step by.
    let bfgs = Bfgs::new(&coordinates.hessian(), 0.01 * options.force_tolerance);
    let x = vec![0.0; coordinates.count()];
    Ok((coordinates, Progress { x, bfgs, grid, may_shrink: true, steps: Vec::new(), origin: None }))
}

/// The record of a geometry, and the gradient there.
fn measure(
    solved: &Solved,
    coordinates: &Coordinates,
    options: &RelaxOptions,
    step: usize,
) -> Result<(Step, Vec<f64>)> {
    let Solved { hamiltonian, ground, .. } = solved;
    let basis = &hamiltonian.basis;
    let lattice = basis.lattice();
    let (forces, stress) = forces_and_stress(hamiltonian, ground, true);
    let stress = stress.expect("the stress was asked for");
    let excess = stress + options.pressure * Tensor::identity();
    let gradient = coordinates.gradient(lattice, &forces, &excess);
    let step = Step {
        step,
        structure: describe(&basis.model.crystal)?,
        energy_ha: ground.energies.total,
        forces_ha_bohr: forces.into_iter().map(Into::into).collect(),
        stress_ha_bohr3: stress.into(),
        largest_force_ha_bohr: coordinates.largest_force(lattice, &gradient),
        largest_stress_ha_bohr3: options.cell.then(|| coordinates.largest_stress(lattice, &excess)),
        scf_cycles: ground.history.len(),
    };
    Ok((step, gradient))
}

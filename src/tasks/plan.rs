//! What a calculation will take, and whether it can be done, before any of it is computed.

use super::calculation::{BandPoints, BandRequest, Calculation};
use super::footprint::peak_bytes;
use super::observer::{Event, Observer};
use super::results::{Setup, Structure};
use super::{exchange_cost, review};
use crate::numerics::memory;
use crate::numerics::simd::Level;
use crate::planewave::{Grids, MOST_KPOINTS};
use crate::scf::{LEAST_TOLERANCE, Occupations, default_bands, shares_bands};
use crate::system::crystal::{
    Atom, Crystal, Element, Fractional, PathPoint, Periodicity, WaveVector, band_path_within, space_group,
};
use crate::system::model::Model;
use crate::{Error, Result};

/// A calculation that has passed every check.
pub(crate) struct Plan {
    pub grids: Grids,
    /// The points of the `[bands]` table.
    pub path: Vec<PathPoint>,
    pub structure: Structure,
    pub setup: Setup,
}

/// Validates a calculation without computing it.
pub(crate) fn check(calculation: &Calculation, observer: &dyn Observer) -> Result<(Structure, Setup)> {
    let Plan { structure, setup, .. } = Plan::affordable(calculation, observer)?;
    review::before(calculation, &setup, observer);
    Ok((structure, setup))
}

impl Plan {
    /// The plan of a calculation that fits into this machine's memory.
    pub fn affordable(calculation: &Calculation, observer: &dyn Observer) -> Result<Self> {
        let plan = Self::of(calculation, observer)?;
        let remedy = "lower basis.ecut, the k-points, the bands or the threads, and check the units of the cell";
        let ranks = &calculation.ranks;
        memory::require(1e6 * plan.setup.memory_mb, ranks.neighbours).map_err(|error| error.remedy(remedy))?;
        // If a rank has not come this far, the others learn of it now, and not after their share of the work.
        ranks.expect_same(&(plan.setup.kpoints, plan.setup.fft_grid));
        Ok(plan)
    }

    pub fn of(calculation: &Calculation, observer: &dyn Observer) -> Result<Self> {
        Level::requested()?;
        let Calculation { model, discretisation, scf, .. } = calculation;
        let grids = Grids::new(model, discretisation)?;
        let bands = scf.bands.unwrap_or_else(|| default_bands(model));
        if calculation.fills_grid() {
            Occupations::check(model, bands)?;
        }
        let path = match &calculation.bands {
            Some(request) => requested_points(model, request)?,
            None => Vec::new(),
        };
        let mut setup = Setup {
            electrons: model.electrons(),
            spins: model.spins(),
            spinors: model.spin.components() == 2,
            bands,
            symmetry_operations: grids.symmetry.order(),
            kpoints: grids.kpoints.points.len(),
            plane_waves: grids.plane_waves(&model.crystal.lattice, grids.kpoints.points[0].k),
            fft_grid: grids.grid,
            memory_mb: 0.0,
            dimensions: model.periodicity().dimensions(),
            suggested_kgrid: review::better_kgrid(calculation, &grids),
            exchange_seconds: None,
            shares_bands: false,
        };
        setup.shares_bands =
            shares_bands(calculation.ranks.count, setup.kpoints * setup.spins, bands, setup.plane_waves, &scf.solver);
        let dense = dense_demands(calculation, &grids)?;
        let dense_points: usize = dense.iter().map(|demand| demand.points.len()).sum();
        for demand in demands(calculation, &grids, bands, &path).into_iter().chain(dense) {
            Demand { bands: demand.bands.div_ceil(model.spin.components()), ..demand }.check(
                &grids,
                &model.crystal,
                setup.plane_waves,
            )?;
        }
        let exchange = exchange_cost::of(calculation, &grids, &setup, path.len() + dense_points)?;
        let bytes = peak_bytes(calculation, &setup, path.len(), dense_points);
        setup.memory_mb = ((bytes + exchange.as_ref().map_or(0.0, |cost| cost.bytes)) / 1e6).ceil();
        setup.exchange_seconds = exchange.map(|cost| cost.seconds);

        if !grids.kpoints.has_full_symmetry {
            observer.notify(Event::Note(
                "the k-grid is less symmetric than the crystal; the density gets the crystal's whole symmetry, \
                 which amounts to using the stars of the grid's points",
            ));
        }
        if !grids.kpoints.has_full_symmetry && model.exact_exchange.is_some() && calculation.storage.frozen.is_none() {
            observer.notify(Event::Warning(
                "exact exchange has only the symmetry of its k-grid, so this one splits levels that should be degenerate; \
                 use a basis.kgrid with the crystal's symmetry, and no basis.kshift",
            ));
        }
        if scf.tolerance < LEAST_TOLERANCE {
            observer.notify(Event::Warning(&format!(
                "scf.tolerance = {:e} Ha is lost in the rounding errors of double precision, so the SCF stops at {LEAST_TOLERANCE:e} Ha",
                scf.tolerance
            )));
        }
        Ok(Self { structure: describe(&model.crystal)?, grids, path, setup })
    }
}

/// Bands that are wanted at some k-points, and the input key that asks for them.
struct Demand {
    key: &'static str,
    bands: usize,
    points: Vec<WaveVector>,
}

fn demands(calculation: &Calculation, grids: &Grids, bands: usize, path: &[PathPoint]) -> [Demand; 3] {
    let orbitals = &calculation.properties.orbitals;
    [
        Demand {
            key: if calculation.scf.bands.is_some() { "electrons.bands" } else { "basis.ecut" },
            bands,
            points: grids.kpoints.points.iter().map(|point| point.k).collect(),
        },
        Demand {
            key: "bands.count",
            bands: calculation.bands.as_ref().map_or(0, |request| request.count),
            points: path.iter().map(|point| point.k).collect(),
        },
        Demand {
            key: "properties.orbitals",
            bands: orbitals.iter().map(|orbital| orbital.band + 1).max().unwrap_or(0),
            points: orbitals.iter().map(|orbital| orbital.k).collect(),
        },
    ]
}

impl Demand {
    /// Refuses more bands than plane waves, of which there are `typical` at one k-point.
    fn check(&self, grids: &Grids, crystal: &Crystal, typical: usize) -> Result<()> {
        let Self { key, bands, points } = self;
        // The number of plane waves varies with k by far less than this.
        if 2 * bands + 50 <= typical {
            return Ok(());
        }
        match points.iter().map(|&k| grids.plane_waves(&crystal.lattice, k)).min() {
            Some(waves) if waves < *bands => {
                Err(Error::new(format!("{bands} bands need as many plane waves, and there are only {waves}"))
                    .key(*key)
                    .remedy("raise basis.ecut, or ask for fewer bands"))
            }
            _ => Ok(()),
        }
    }
}

/// Those of the density of states, the Fermi surface and the optics, each on the irreducible points of its own grid.
fn dense_demands(Calculation { model, properties, .. }: &Calculation, grids: &Grids) -> Result<Vec<Demand>> {
    let all = [
        properties.dos.as_ref().map(|dos| (["dos.kgrid", "dos.bands"], &dos.kgrid, dos.bands)),
        properties
            .fermi_surface
            .as_ref()
            .map(|grid| (["fermi_surface.kgrid", "basis.ecut"], grid, default_bands(model))),
        properties.optics.as_ref().map(|optics| (["optics.kgrid", "optics.bands"], &optics.kgrid, optics.bands)),
    ];
    let demands = all.into_iter().flatten().map(|([grid_key, key], grid, bands)| {
        let size: f64 = grid.size.iter().map(|&n| n as f64).product();
        if size > MOST_KPOINTS {
            let cause = format!("the k-grid would have {size:.1e} points, and the limit is {MOST_KPOINTS:.0e}");
            return Err(Error::new(cause).key(grid_key).remedy("choose a coarser one"));
        }
        Ok(Demand { key, bands, points: grid.reduce(&grids.symmetry).points.iter().map(|point| point.k).collect() })
    });
    demands.collect()
}

/// In fractions of the reciprocal vectors of the model's own cell, even if they are to be unfolded.
fn requested_points(model: &Model, BandRequest { points, host, .. }: &BandRequest) -> Result<Vec<PathPoint>> {
    let Some(host) = host else { return band_points(&model.crystal, &model.periodicity(), points) };
    let site = Atom::new(Element::from_symbol("H").expect("hydrogen is an element"), Fractional([0.0; 3]));
    let bare = Crystal::by_element(host.lattice(&model.crystal.lattice), [site]);
    let path = band_points(&bare, &model.periodicity(), points)?;
    Ok(path.into_iter().map(|point| PathPoint { k: host.in_supercell(point.k), ..point }).collect())
}

fn band_points(crystal: &Crystal, periodicity: &Periodicity, points: &BandPoints) -> Result<Vec<PathPoint>> {
    match points {
        BandPoints::Path { labels, spacing } => band_path_within(crystal, periodicity, labels.as_deref(), *spacing),
        BandPoints::Labelled(list, labels) => {
            let points = band_points(crystal, periodicity, &BandPoints::List(list.clone()))?.into_iter().zip(labels);
            Ok(points
                .map(|(point, label)| PathPoint { label: (!label.is_empty()).then(|| label.clone()), ..point })
                .collect())
        }
        BandPoints::List(list) => {
            let mut distance = 0.0;
            let points = list.iter().enumerate().map(|(index, &k)| {
                distance +=
                    (crystal.lattice.momentum(k) - crystal.lattice.momentum(list[index.saturating_sub(1)])).norm();
                PathPoint { k, label: None, distance }
            });
            Ok(points.collect())
        }
    }
}

/// A crystal as the results hold it.
pub(crate) fn describe(crystal: &Crystal) -> Result<Structure> {
    let group = space_group(crystal)?;
    Ok(Structure {
        cell_bohr: crystal.lattice.rows(),
        elements: crystal.atoms.iter().map(|atom| atom.element.symbol().to_owned()).collect(),
        fractional: crystal.atoms.iter().map(|atom| atom.position.0).collect(),
        space_group: group.number,
        space_group_symbol: group.symbol,
    })
}

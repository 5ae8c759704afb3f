//! The search of the whole zone for the band edges.
//!
//! A coarse grid, the points of high symmetry and the best points of the run cover the zone. From each of them a
//! [`Lead`] starts. The lead that promises most takes the next step, until none promises to beat the best point.

use super::expansion::Expansion;
use super::lead::{Lead, Objective, Site};
use super::levels::{CLOSED, EQUAL, Filling, Levels, METALLIC};
use crate::numerics::parallel;
use crate::numerics::rounding::rounded;
use crate::numerics::sorting::SortByNumber;
use crate::system::crystal::{BrillouinZone, Cartesian, KPoint, Sampling, WaveVector, band_path};
use crate::tasks::observer::{Event, Observer};
use crate::tasks::properties::bands::BandSolver;

/// The step of the grid in 1/bohr, and its most points along an axis.
const SPACING: f64 = 0.22;
const MOST_DIVISIONS: usize = 8;
/// The bands on either side of the gap that enter the k·p expansion.
const WINDOW: usize = 4;
/// The residual to reach. An energy is then good to about 0.01 meV.
const ACCURACY: f64 = 2e-4;
/// The lead at the best point goes on while it promises this much, which is 0.05 meV.
const POLISH: f64 = 2e-6;
/// A point of the run that lies further than this (0.5 eV) from the edge is left to the grid.
const PROMISING: f64 = 0.02;

struct Search<'a> {
    solver: BandSolver<'a>,
    zone: &'a BrillouinZone,
    filling: &'a Filling,
    sites: Vec<Site>,
}

/// The levels at all points visited, those of high symmetry first, or why the search failed.
pub(super) fn search(
    solver: &BandSolver,
    zone: &BrillouinZone,
    filling: &Filling,
    known: &[Levels],
    observer: &dyn Observer,
) -> Result<Vec<Levels>, &'static str> {
    let mut search = Search { solver: BandSolver { accuracy: ACCURACY, ..*solver }, zone, filling, sites: Vec::new() };
    let (points, spacing) = search.survey();
    search.visit(&points, observer)?;
    if zone.periodicity.dimensions() > 0 {
        let objectives = objectives(filling);
        let more = search.overlooked(&objectives, known, spacing);
        search.visit(&more, &|_: Event<'_>| {})?;
        search.descend(&objectives, spacing)?;
        // With a low cutoff the bands are jagged, and a point of the run may lie in a dip that no model shows.
        let best = objectives.iter().filter_map(|objective| {
            let point = known.iter().min_by(|a, b| objective.at(a).total_cmp(&objective.at(b)))?;
            (objective.at(point) < search.best(objective) - EQUAL)
                .then_some(KPoint { k: WaveVector(point.k), weight: 0.0 })
        });
        search.visit(&best.collect::<Vec<_>>(), &|_: Event<'_>| {})?;
    }
    Ok(search.levels())
}

/// For each spin: the lowest empty level, the highest filled one, and the least distance between the two.
fn objectives(filling: &Filling) -> Vec<Objective> {
    let of_spin = |(spin, &filled): (usize, &usize)| {
        let (empty, top) = ((1.0, filled), filled.checked_sub(1).map(|band| (-1.0, band)));
        let all = [Some(vec![empty]), top.map(|top| vec![top]), top.map(|top| vec![empty, top])];
        all.into_iter().flatten().map(move |terms| Objective { spin, terms })
    };
    filling.bands.iter().enumerate().flat_map(of_spin).collect()
}

impl Search<'_> {
    /// The irreducible points of high symmetry and of the grid, and the grid's step.
    fn survey(&self) -> (Vec<KPoint>, f64) {
        let (basis, periodicity) = (self.solver.basis, &self.zone.periodicity);
        let corners = band_path(basis.crystal(), None, f64::MAX).unwrap_or_default();
        let corners = corners.iter().map(|point| (basis.lattice().momentum(point.k), 0.0));
        let (grid, spacing) = self.zone.grid(SPACING, MOST_DIVISIONS);
        let all = corners.chain(grid.into_iter().map(|k| (k, 1.0)));
        let points = all.map(|(k, weight)| KPoint { k: self.fractions(periodicity.project(k)), weight });
        (Sampling::List(points.collect()).reduce(&basis.symmetry).points, spacing)
    }

    /// The points of the run that are better than all sites around them.
    fn overlooked(&self, objectives: &[Objective], known: &[Levels], spacing: f64) -> Vec<KPoint> {
        let mut points = Vec::new();
        for objective in objectives {
            let mut seen: Vec<_> = self.sites.iter().map(|site| (site.k, objective.at(&site.levels))).collect();
            let mut own: Vec<_> = known.iter().map(|point| (WaveVector(point.k), objective.at(point))).collect();
            own.sort_by_number(|own| own.1);
            let bound = self.best(objective) + PROMISING;
            for (point, value) in own.into_iter().take_while(|point| point.1 < bound) {
                let k = self.solver.basis.lattice().momentum(point);
                let hides = |&(other, level): &(Cartesian, f64)| {
                    level < value + 20.0 * EQUAL && self.zone.step(k, other).norm() < 0.5 * spacing
                };
                if !seen.iter().any(hides) {
                    seen.push((k, value));
                    points.push(KPoint { k: point, weight: 0.0 });
                }
            }
        }
        points
    }

    /// Follows the leads of all objectives side by side.
    fn descend(&mut self, objectives: &[Objective], spacing: f64) -> Result<(), &'static str> {
        let starts = |objective| {
            parallel::map(0..self.sites.len(), |site| Lead::new(objective, self.zone, &self.sites, site, spacing))
        };
        let mut leads: Vec<_> = objectives.iter().map(starts).collect();
        for _ in 0..100 + 10 * self.sites.len() {
            let width = self.filling.edges(&self.levels()).map_or(0.0, |edges| edges.width());
            let next = objectives.iter().zip(&mut leads).enumerate().filter_map(|(index, (objective, leads))| {
                // Where bands overlap the direct gap is of no interest, and in a metal nothing is.
                let wanted = width > if objective.terms.len() > 1 { -CLOSED } else { -METALLIC };
                Some((index, wanted.then(|| self.next(objective, leads))??))
            });
            let next: Vec<_> = next.collect();
            if next.is_empty() {
                return Ok(());
            }
            let targets = next.iter().map(|(_, lead)| self.fractions(self.sites[lead.site].k + lead.step));
            let (targets, first): (Vec<_>, _) =
                (targets.map(|k| KPoint { k, weight: 0.0 }).collect(), self.sites.len());
            self.visit(&targets, &|_: Event<'_>| {})?;
            let moved = parallel::map(next.into_iter().zip(first..), |((index, lead), reached)| {
                let step = lead.step;
                (index, lead.after(&objectives[index], self.zone, &self.sites, reached, step))
            });
            moved.into_iter().for_each(|(index, lead)| leads[index].push(lead));
        }
        Err("it did not settle")
    }

    /// Takes out the lead that promises most, unless none is worth a step.
    fn next(&self, objective: &Objective, leads: &mut Vec<Lead>) -> Option<Lead> {
        let (best, value) = (self.best(objective), |site: usize| objective.at(&self.sites[site].levels));
        loop {
            leads.retain(|lead| lead.hope < best - if value(lead.site) == best { POLISH } else { EQUAL });
            let lead = leads.swap_remove((0..leads.len()).min_by(|&a, &b| leads[a].hope.total_cmp(&leads[b].hope))?);
            // A site near the target tells as much as a new one would. If it is better, its own lead goes on.
            let target = self.sites[lead.site].k + lead.step;
            let misses = self.sites.iter().map(|site| self.zone.step(target, site.k)).enumerate();
            let near: Vec<_> = misses.filter(|(_, miss)| miss.norm() < 0.5 * lead.step.norm()).collect();
            let is_led = |site: usize| value(site) == best || leads.iter().any(|lead| lead.site == site);
            if near.iter().any(|&(site, _)| value(site) < value(lead.site) && is_led(site)) {
                continue;
            }
            match near
                .into_iter()
                .find(|&(site, miss)| value(site) >= value(lead.site) && miss.norm() < 0.25 * lead.step.norm())
            {
                Some((site, miss)) => {
                    let q = lead.step + miss;
                    leads.push(lead.after(objective, self.zone, &self.sites, site, q));
                }
                None => return Some(lead),
            }
        }
    }

    /// Solves the bands at more points.
    fn visit(&mut self, points: &[KPoint], observer: &dyn Observer) -> Result<(), &'static str> {
        let (solver, filled) = (&self.solver, &self.filling.bands);
        let count = filled.iter().max().map_or(1, |most| most + 1);
        let places: Vec<_> = points.iter().map(|point| point.k).collect();
        if solver.basis.typical_waves() * solver.basis.model.spin.components() < 2 * count + 8 {
            return Err("there are too few plane waves; raise basis.ecut");
        }
        let (solved, converged) = solver.map(&places, count, "band edges", observer, |waves, spin, bands| {
            let reach = WINDOW * waves.components();
            let window = filled[spin].saturating_sub(reach)..filled[spin] + reach;
            let expansion = Expansion::new(solver, (waves, spin), bands, window, &self.zone.periodicity.directions);
            (bands.energies[..count].to_vec(), expansion)
        });
        if !converged || !solved.iter().flatten().all(|(_, expansion)| expansion.is_finite()) {
            return Err("its bands did not converge; try the default [solver] settings");
        }
        self.sites.extend(points.iter().zip(solved).map(|(&KPoint { k, weight }, spins)| {
            let (energies, expansions) = spins.into_iter().unzip();
            Site { k: solver.basis.lattice().momentum(k), levels: Levels { k: k.0, energies, weight }, expansions }
        }));
        Ok(())
    }

    fn best(&self, objective: &Objective) -> f64 {
        self.sites.iter().map(|site| objective.at(&site.levels)).fold(f64::INFINITY, f64::min)
    }

    fn levels(&self) -> Vec<Levels> {
        self.sites.iter().map(|site| site.levels.clone()).collect()
    }

    /// Without the rounding errors that would hide Γ.
    fn fractions(&self, k: Cartesian) -> WaveVector {
        WaveVector(self.solver.basis.lattice().wave_vector(k).0.map(|x| rounded(x, 13)))
    }
}

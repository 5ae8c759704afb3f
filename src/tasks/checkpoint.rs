//! A density or a job's progress that outlives its run, with what it belongs to.

mod identity;

use std::fmt::Debug;
use std::sync::Arc;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use self::identity::{compare, job, other_spin, spin_treatment, subject};
use crate::numerics::fft::Sticks;
use crate::planewave::{AtomMatrices, Basis, Density, Field, State};
use crate::scf::guess;
use crate::system::crystal::{Atom, Crystal, Element, Fractional, Lattice};
use crate::system::smearing::{Broadening, Smearing};
use crate::system::spin::{PerSpin, Spin};
use crate::tasks::observer::{Event, Observer};
use crate::{Error, Result};

/// Somewhere to put checkpoints.
pub(crate) trait Keeper: Debug + Send + Sync {
    /// Makes sure that they can be kept, before there are any.
    fn prepare(&self) -> Result<()>;
    /// Takes away what an earlier run left, if that could pass for this one's.
    fn set_aside(&self) -> Result<()> {
        Ok(())
    }
    fn keep(&self, checkpoint: Checkpoint) -> Result<()>;
    /// Keeps it, unless that would take a noticeable share of the run.
    fn offer(&self, checkpoint: Checkpoint) -> Result<()>;
}

/// Which densities a calculation takes from earlier ones, and leaves for later ones.
#[derive(Clone, Debug, Default)]
pub(crate) struct Storage {
    /// The density to use in place of an SCF.
    pub frozen: Option<Arc<Checkpoint>>,
    /// The density for the SCF to start from, in place of free atoms.
    pub start: Option<Arc<Checkpoint>>,
    /// Takes the density that the SCF ends with.
    pub save: Option<Arc<dyn Keeper>>,
    /// Whether that belongs to a relaxation which has not converged.
    pub midway: bool,
    /// Takes the state of the job as it goes.
    pub checkpoints: Option<Arc<dyn Keeper>>,
    /// Such a state, to go on from.
    pub resume: Option<Arc<Checkpoint>>,
}

impl Storage {
    /// Hands over a checkpoint. The job can go on without, so a failure is only a warning.
    pub(super) fn record(&self, checkpoint: impl FnOnce() -> Checkpoint, surely: bool, observer: &dyn Observer) {
        let Some(keeper) = &self.checkpoints else { return };
        if let Err(error) = if surely { keeper.keep(checkpoint()) } else { keeper.offer(checkpoint()) } {
            observer.notify(Event::Warning(&format!("no checkpoint was saved: {error}")));
        }
    }
}

/// A density on its own plane waves.
#[derive(Clone, Debug)]
pub(crate) struct Checkpoint {
    pub header: Header,
    pub sticks: Sticks,
    pub state: State,
}

/// What a checkpoint says besides the density.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Header {
    /// The physics and the cutoff, each under the name that a message uses for it.
    pub subject: Map<String, Value>,
    /// The Fermi level.
    pub fermi_ha: f64,
    /// The bands of each spin that its electrons fill, unless they leave one partly filled.
    pub filled: Option<Vec<usize>>,
    /// The job and its other settings, which only a restart has to share.
    #[serde(default)]
    pub job: Map<String, Value>,
    /// The error of the density, or the steps of a job that solves many geometries or settings.
    #[serde(default)]
    pub progress: Value,
    /// What had not converged, if anything.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub unfinished: Option<Unfinished>,
    /// The unit of length of a pw.x input, which the k-points of a later one refer to.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub alat: Option<f64>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Unfinished {
    Scf,
    Relaxation,
}

/// What a later run can take over from the one that saved a density.
pub(crate) struct SavedRun {
    /// With the moments that the run started from.
    pub crystal: Crystal,
    pub spin: Spin,
    pub spin_orbit: bool,
    pub smearing: Option<Broadening>,
    pub alat: Option<f64>,
}

impl Header {
    /// The header of a job that `command` describes, with nothing known yet.
    pub(super) fn new(basis: &Basis, command: Value) -> Self {
        let (subject, job) = (subject(basis), job(basis, &command));
        Self { subject, fermi_ha: 0.0, filled: None, job, progress: Value::Null, unfinished: None, alat: None }
    }

    /// The run that this describes. The oldest files do not know its moments or its smearing.
    pub fn run(&self) -> Option<SavedRun> {
        fn facet<T: DeserializeOwned>(facets: &Map<String, Value>, name: &str) -> Option<T> {
            T::deserialize(facets.get(name)?).ok()
        }
        let sites: Vec<(String, [f64; 3])> = facet(&self.subject, "set of atoms")?;
        let (magnetization, moments): (_, Vec<Value>) = facet(&self.job, "magnetic start").unwrap_or_default();
        let atoms = sites.into_iter().enumerate().map(|(index, (symbol, x))| {
            let start = moments.get(index).unwrap_or(&Value::Null);
            let mut atom = Atom {
                moment: start.as_f64().unwrap_or(0.0),
                ..Atom::new(Element::from_symbol(&symbol)?, Fractional(x))
            };
            if let Ok(vector) = <[f64; 3]>::deserialize(start) {
                atom.set_moment_vector(vector.into());
            }
            x.iter().all(|x| x.abs() < 1e6).then_some(atom)
        });
        let smearing = facet(&self.job, "smearing").and_then(|(name, width): (String, f64)| {
            Some(Broadening { shape: Smearing::NAMED.iter().find(|known| known.0 == name)?.1, width })
        });
        Some(SavedRun {
            crystal: Crystal::by_element(
                Lattice::new(facet(&self.subject, "cell")?)?,
                atoms.collect::<Option<Vec<_>>>()?,
            ),
            spin: match self.subject.get("spin treatment")? {
                Value::Bool(false) => Spin::None,
                Value::Bool(true) => Spin::Collinear { magnetization },
                spinors if spinors["magnetic"].as_bool()? => Spin::Noncollinear,
                _ => Spin::Kramers,
            },
            spin_orbit: self.subject.get("spin treatment")?["spin_orbit"] == true,
            smearing,
            alat: self.alat.filter(|&alat| alat > 0.0),
        })
    }

    /// The progress of `saved`, if that belongs to the same job.
    pub(super) fn progress_of<T: DeserializeOwned>(&self, saved: &Checkpoint) -> Result<T> {
        let same = compare(&saved.header.subject, &self.subject, "checkpoint")
            .and_then(|()| compare(&saved.header.job, &self.job, "checkpoint"));
        let progress = || T::deserialize(&saved.header.progress).map_err(|_| Error::new("the checkpoint is damaged"));
        same.and_then(|()| progress())
            .map_err(|error| error.remedy("leave out --restart, or choose another folder with --out"))
    }

    /// A checkpoint of this much progress, without a density.
    pub(super) fn at(&self, progress: &impl Serialize) -> Checkpoint {
        let header = Self { progress: json!(progress), ..self.clone() };
        Checkpoint {
            header,
            sticks: Sticks::default(),
            state: Density { spins: PerSpin::Unpolarised(Field::zero(0)) }.into(),
        }
    }
}

impl Checkpoint {
    /// An SCF's state, whose error was `error`.
    pub(super) fn of_scf(basis: &Basis, state: &State, error: f64, converged: bool) -> Self {
        let unfinished = (!converged).then_some(Unfinished::Scf);
        let header = Header { progress: json!(error), unfinished, ..Header::new(basis, json!("run")) };
        Self { header, sticks: basis.fields.sticks.clone(), state: state.clone() }
    }

    /// The state and its error, if they belong to this very SCF.
    pub(super) fn resumed(&self, basis: &Basis) -> Result<(State, f64)> {
        let error = Header::new(basis, json!("run")).progress_of(self)?;
        Ok((self.state_for(basis)?, error))
    }

    /// The state, if it belongs to this model and cutoff.
    pub fn state_for(&self, basis: &Basis) -> Result<State> {
        compare(&self.header.subject, &subject(basis), "saved density")?;
        self.adopted(basis)
    }

    /// The state as a first guess for the same atoms, in any geometry and at any cutoff or charge.
    pub(super) fn guess_for(&self, basis: &Basis) -> Result<State> {
        let facets = |crystal: &Crystal| {
            let symbols: Vec<&str> = crystal.atoms.iter().map(|atom| atom.element.symbol()).collect();
            Map::from_iter([("set of atoms".into(), json!(symbols))])
        };
        let run = self.header.run();
        let saved = run.as_ref().map(|run| facets(&run.crystal)).unwrap_or_default();
        compare(&saved, &facets(basis.crystal()), "saved density")?;
        if run.is_some_and(|run| run.spin.parts() != basis.model.spin.parts()) {
            let saved = &self.header.subject["spin treatment"];
            return Err(other_spin("saved density", saved, &spin_treatment(&basis.model)));
        }
        let mut state = State { orbitals: None, ..self.adopted(basis)? };
        let mean = basis.fields.sticks.find([0; 3]).map_or(0.0, |row| state.density.total()[row].re);
        let factor = basis.model.electrons() / (mean * basis.fields.volume);
        if !factor.is_normal() || factor < 0.0 {
            return Err(Error::new("the file holds no density"));
        }
        state.density.spins.iter_mut().for_each(|rho| rho.scale(factor));
        basis.symmetrise(&mut state.density.spins);
        state.symmetrise_matrices(basis);
        Ok(state)
    }

    /// The state with each coefficient at the same Miller indices of `basis`.
    fn adopted(&self, basis: &Basis) -> Result<State> {
        let State { density, matrices, tau, .. } = &self.state;
        let sizes = |matrices: &Option<PerSpin<AtomMatrices>>| -> Vec<usize> {
            matrices
                .iter()
                .flat_map(|spins| spins.iter())
                .flat_map(|spin| &spin.0)
                .map(|matrix| matrix.nrows())
                .collect()
        };
        if density.spins.len() != basis.model.spin.parts() || self.sticks.waves() == 0 {
            return Err(Error::new("the file holds no density"));
        } else if sizes(matrices) != sizes(&basis.zero_matrices()) {
            return Err(Error::new("the saved density belongs to another calculation: it has other projectors"));
        }
        let adopt = |spins: &PerSpin<Field>| spins.map(|spin| basis.fields.adopt(&self.sticks, spin));
        let (density, tau) = (Density { spins: adopt(&density.spins) }, tau.as_ref().map(adopt));
        Ok(guess::completed(basis, State { density, tau, ..self.state.clone() }))
    }
}

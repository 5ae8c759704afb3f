//! Every key of the input, defined once. Checks, defaults and the manual's table follow from here.

use serde_json::{Value, json};

use super::quantity::{Dimension, ENERGY, FIELD, FORCE, INVERSE_LENGTH, LENGTH, POTENTIAL, PRESSURE, STRESS, WIDTH};
use crate::numerics::eigen::{MAX_SUBSPACE, Method};
use crate::planewave::Rotations;
use crate::scf::{Mixing, ScfOptions};
use crate::system::boundary::Boundary;
use crate::system::crystal::Element as Symbol;
use crate::system::smearing::{Interpolant, Smearing};
use crate::system::spin::Spin;
use crate::system::xc::{Divergence, Functional};
use crate::tasks::CellFreedom;
use crate::tasks::properties::projections::Grouping;

/// A key of the input.
pub(super) struct Key {
    /// Its full name, such as `basis.ecut`.
    pub name: &'static str,
    pub kind: Kind,
    /// Its value when it is left out, unless that depends on other keys.
    pub default: Option<fn() -> Value>,
    pub about: &'static str,
}

/// The values that a key takes.
#[derive(Clone, Copy)]
pub(super) enum Kind {
    /// Holds the keys whose names go on from its own.
    Table,
    Text,
    Flag,
    /// One flag for all three directions, or one for each.
    Directions,
    /// The symbol of a chemical element.
    Element,
    /// One of these names.
    Choice(fn() -> Vec<&'static str>),
    /// A whole number from the first to the second.
    Count(usize, usize),
    /// A number strictly between the two.
    Real(f64, f64),
    /// A number with a unit.
    Quantity(&'static Dimension),
    Three(&'static Kind),
    /// At least one of a kind.
    List(&'static Kind),
    /// One of a kind for all, or a list with one for each.
    Each(&'static Kind),
    /// One of a kind, or a vector of three.
    OneOrThree(&'static Kind),
}

use Kind::{Choice, Count, Directions, Each, Element, Flag, List, OneOrThree, Quantity, Real, Table, Text, Three};

/// In the name of a key, this stands for the symbol of any element.
pub(super) const ANY_ELEMENT: &str = "ELEMENT";
/// And this for any whole number below 1000.
pub(super) const ANY_NUMBER: &str = "NUMBER";
pub(super) const MIXINGS: &[(&str, Mixing)] = &[("pulay", Mixing::Pulay), ("linear", Mixing::Linear)];
pub(super) const PRECONDITIONERS: &[(&str, bool)] = &[("kinetic", true), ("none", false)];
pub(super) const SPINS: &[(&str, Spin)] = &[
    ("none", Spin::None),
    ("collinear", Spin::Collinear { magnetization: None }),
    ("noncollinear", Spin::Noncollinear),
];
/// The choices of `structure.coordinates`, and whether each is Cartesian.
pub(super) const COORDINATES: &[(&str, bool)] = &[("fractional", false), ("cartesian", true)];
pub(super) const SPIN_DIRECTIONS: &[(&str, usize)] = &[("up", 0), ("down", 1)];
/// The choices of `dos.method`, and whether each has a width.
pub(super) const DOS_METHODS: &[(&str, bool)] = &[("tetrahedra", false), ("smearing", true)];
/// The choices of `relax.moves`, and for each that relaxes whether the cell moves.
pub(super) const MOVES: &[(&str, Option<bool>)] = &[("none", None), ("atoms", Some(false)), ("cell", Some(true))];
/// The choices of `basis.rotations`.
pub(super) const ROTATIONS: &[(&str, Rotations)] =
    &[("all", Rotations::All), ("aligned", Rotations::Aligned), ("on-grid", Rotations::OnGrid)];
/// The choices of `model.hubbard_projectors`, and whether each is orthogonalised.
pub(super) const PROJECTORS: &[(&str, bool)] = &[("ortho-atomic", true), ("atomic", false)];
/// The most points of a grid along one axis.
pub(super) const MOST_DIVISIONS: usize = 4096;

const VECTOR: Kind = Three(&Real(-1e6, 1e6));
const GRID: Kind = Three(&Count(1, MOST_DIVISIONS));
const BANDS: Kind = Count(1, 100_000);

/// The keys, in the order of the manual and of the filled-in input.
#[rustfmt::skip]
pub(super) static KEYS: &[Key] = &[
    key("title", Text, "A name for the plots"),

    key("structure", Table, "The crystal"),
    key("structure.scale", Quantity(&LENGTH), "The length that `cell` is measured in"),
    key("structure.cell", Three(&VECTOR), "The lattice vectors, one a row"),
    key("structure.atoms", List(&Table), "The atoms, each as `{ element = \"Si\", position = [0, 0, 0] }`"),
    key("structure.atoms.element", Element, "The chemical symbol of the atom"),
    key("structure.atoms.position", VECTOR, "The three coordinates of the atom"),
    key("structure.atoms.moment", OneOrThree(&Real(-30.0, 30.0)), "Its magnetic moment to start from, in μB. With noncollinear spin, a Cartesian vector, or a number along z").or(|| json!(0)),
    key("structure.atoms.fixed", Directions,
        "Whether `pwmini relax` leaves it in place: wholly, or along x, y and z").or(|| json!(false)),
    key("structure.atoms.hubbard_u", Quantity(&POTENTIAL), "Its own U, in place of that of its element in `[model.hubbard]`"),
    key("structure.atoms.hubbard_start", List(&Real(-2.0, 2.0)),
        "The eigenvalues that its occupation matrices start from: rising, for spin up and then down. -1 leaves one as it is"),
    key("structure.atoms.pseudopotential", Text, "A file for this atom, in place of that of its element"),
    key("structure.coordinates", Choice(|| names(COORDINATES)),
        "Positions in fractions of the lattice vectors, or Cartesian in units of `scale`").or(|| json!("fractional")),
    key("structure.repeat", GRID, "Copies of the cell along each lattice vector").or(|| json!([1, 1, 1])),
    key("structure.file", Text, "A CIF, POSCAR or extended XYZ file, in place of `scale`, `cell` and `atoms`"),
    key("structure.moments", Table, "Starting moments by element"),
    key("structure.moments.ELEMENT", Each(&OneOrThree(&Real(-30.0, 30.0))),
        "In μB, for all atoms of the element or for each in turn, as in `Fe = 2.5` or `Ni = [2, -2]`. Vectors are rows, as in `Fe = [[2.5, 0, 0]]`"),
    key("structure.symmetrize", Flag, "Whether to make exact each symmetry that holds within 0.001 Å").or(|| json!(false)),
    key("structure.primitive", Flag, "Whether to reduce the cell to a primitive one, before `repeat`").or(|| json!(false)),

    key("model", Table, "The physics"),
    key("model.potential", Choice(|| vec!["kohn-sham", "empirical", "none"]),
        "What the electrons move in: DFT's potential, fixed form factors, or nothing").or(|| json!("kohn-sham")),
    key("model.form_factors", Table, "The empirical potential of a diamond or zinc-blende crystal"),
    key("model.form_factors.symmetric", Table, "Half the sum of the two atoms' form factors"),
    key("model.form_factors.symmetric.NUMBER", Quantity(&POTENTIAL), "V_S at this squared length of G, in units of (2π/a)²"),
    key("model.form_factors.antisymmetric", Table, "Half their difference: the first element's less the second's"),
    key("model.form_factors.antisymmetric.NUMBER", Quantity(&POTENTIAL), "V_A, likewise"),
    key("model.xc", Choice(|| names(Functional::NAMED)),
        "The exchange-correlation functional. Default: that of the pseudopotential files, else `lda`"),
    key("model.spin", Choice(|| names(SPINS)), "Whether there are moments: along one axis, or in any direction").or(|| json!("none")),
    key("model.spin_orbit", Flag, "Spin-orbit coupling. Without `spin`, the orbitals are spinors with no moment").or(|| json!(false)),
    key("model.magnetization", Real(-1e5, 1e5), "Fixes N(up) - N(down). Default: free, which needs smearing"),
    key("model.charge", Real(-1e5, 1e5), "Electrons removed from the cell, with a neutralising background").or(|| json!(0)),
    key("model.dispersion", Choice(|| vec!["none", "d2", "d3", "d3bj"]), "Grimme's correction for the attraction of distant atoms. Default: `none`"),
    key("model.dispersion_scale", Real(0.0, 10.0), "The s₆ of `d2`. Default: the one fitted for `xc`"),
    key("model.dispersion_reach", Quantity(&LENGTH), "How far the pairs of `d2` count. Default: 200 bohr"),
    key("model.dispersion_three_body", Flag, "Whether `d3` and `d3bj` have their term of three bodies. Default: yes, as in pw.x"),
    key("model.boundary", Choice(|| names(Boundary::NAMED)), "How the copies of the cell across a vacuum are dealt with. Default: `periodic`"),
    key("model.hubbard_projectors", Choice(|| names(PROJECTORS)),
        "The orbitals whose occupations a U acts on: those of the free atoms, or those made orthonormal. Default: `ortho-atomic`"),
    key("model.hubbard", Table, "Dudarev's Hubbard U"),
    key("model.hubbard.ELEMENT", Table, "As in `Ni = { shell = \"3d\", u = \"6 eV\" }`"),
    key("model.hubbard.ELEMENT.shell", Text, "The shell that it acts on. Default: the d shell of a transition metal, or the f shell of a rare earth"),
    key("model.hubbard.ELEMENT.u", Quantity(&POTENTIAL), "The effective U, which is U - J"),
    key("model.field", Table, "An electric field across a slab, and the place of the dipole correction"),
    key("model.field.strength", Quantity(&FIELD), "The field, along the reciprocal vector of `axis`").or(|| json!("0 V/angstrom")),
    key("model.field.axis", Count(1, 3), "The lattice vector that crosses the vacuum. Default: the one with the widest"),
    key("model.field.jump", Real(-1e3, 1e3), "Where its potential starts to jump back, as a fraction of that vector. Default: around the middle of the vacuum"),
    key("model.field.width", Real(0.0, 1.0), "The fraction over which it does. Default: a tenth of the vacuum"),
    key("model.exact_exchange", Table, "The exact exchange of a hybrid functional"),
    key("model.exact_exchange.fraction", Real(0.0, 2.0), "Its share, up to 1. Default: 0.25, or 0.2 for `b3lyp`"),
    key("model.exact_exchange.screening", Quantity(&INVERSE_LENGTH), "The ω of `hse06`. Default: 0.106 1/bohr"),
    key("model.exact_exchange.divergence", Choice(|| names(Divergence::NAMED)), "What stands for the interaction at q = 0")
        .or(|| json!("gygi-baldereschi")),
    key("model.exact_exchange.extrapolation", Flag,
        "Whether the sum over q is extrapolated to a dense grid. Default: yes, unless the divergence is `spherical`"),

    key("pseudopotentials", Table, "The ions"),
    key("pseudopotentials.ELEMENT", Text,
        "A UPF, psp8 or GTH file, as in `Si = \"Si.upf\"`, or a built-in valence, as in `Na = \"gth-q1\"`. Default: the built-in GTH set for `model.xc`"),
    key("pseudopotentials.directory", Text, "A folder that holds a file for each element that is not named"),
    key("pseudopotentials.library", Text, "A table that `pwmini pseudo add` has installed, for each element that is not named"),

    key("basis", Table, "Plane waves and k-points"),
    key("basis.ecut", Quantity(&ENERGY), "The highest kinetic energy of a plane wave"),
    key("basis.density_cutoff", Quantity(&ENERGY),
        "The same for the density, which is pw.x's `ecutrho`. Default: 4 `ecut`, or 8 to 12 with ultrasoft or PAW files"),
    key("basis.kgrid", GRID, "The Monkhorst-Pack grid, k = (n + kshift) / kgrid").or(|| json!([1, 1, 1])),
    key("basis.kshift", Three(&Real(-1.0, 1.0)),
        "The shift of the grid in steps: 0 holds Γ, and 0.5 is what pw.x calls 1").or(|| json!([0, 0, 0])),
    key("basis.kstars", Flag,
        "Whether a shifted grid is joined by its images under the rotations of the lattice, so that the k-points stay the same as atoms move. Tetrahedra and hybrids keep the plain grid. Default: no"),
    key("basis.kpoints", List(&VECTOR),
        "Points in fractions of the reciprocal vectors, in place of a grid. Each stands for its star in the crystal"),
    key("basis.kweights", List(&Real(-1e9, 1e9)), "The relative weight of each of `kpoints`. Default: all the same"),
    key("basis.qgrid", GRID, "For exact exchange, the grid of the q between two k-points. Each size divides that of `kgrid`. Default: `kgrid`"),
    key("basis.exchange_cutoff", Quantity(&ENERGY), "For exact exchange, the cutoff of the products of two orbitals; pw.x's `ecutfock`. Default: 4 `ecut`"),
    key("basis.fft_grid", GRID, "The real-space grid. Default: the smallest fast one that holds the density"),
    key("basis.fft_factors", Three(&Count(1, 12)),
        "Makes the default grid the smallest whose sizes are these times powers of 2, 3 and 5, as in pw.x"),
    key("basis.radial_cutoff", Quantity(&LENGTH),
        "Where integrals over tabulated potentials end; pw.x uses 10 bohr. Default: chosen for each file"),
    key("basis.symmetry", Flag, "Whether the space group reduces the k-points").or(|| json!(true)),
    key("basis.rotations", Choice(|| names(ROTATIONS)),
        "Which of its rotations are used. `aligned` keeps those that pw.x finds: of a cube along the axes, and of a hexagonal prism along z. `on-grid` also drops those whose translation misses the FFT grid. Default: `all`"),

    key("electrons", Table, "Bands and their occupations"),
    key("electrons.bands", BANDS, "Bands in the SCF. Default: the filled ones and one more, or several with smearing"),
    key("electrons.smearing", Choice(|| [vec!["none"], names(Smearing::NAMED), names(Interpolant::NAMED)].concat()),
        "The shape of the step at the Fermi level, or a tetrahedron method; a metal needs one").or(|| json!("none")),
    key("electrons.width", Quantity(&WIDTH), "The width of the smearing").or(|| json!("0.01 Ha")),
    key("electrons.occupations", List(&List(&Real(-1e-9, 2.001))), "The electrons in each band, with a row for each spin, in place of smearing. It takes a single k-point"),

    key("solver", Table, "The eigensolver"),
    key("solver.method", Choice(|| names(Method::NAMED)), "The algorithm")
        .or(|| json!(name_of(Method::NAMED, ScfOptions::default().solver.method))),
    key("solver.n_max", Count(1, 100_000), "The most steps per band between two subspace rotations")
        .or(|| json!(ScfOptions::default().solver.n_max)),
    key("solver.subspace", Count(2, MAX_SUBSPACE), "M: the vector, its gradient and M - 2 earlier vectors")
        .or(|| json!(ScfOptions::default().solver.subspace)),
    key("solver.preconditioner", Choice(|| names(PRECONDITIONERS)), "What scales the gradients")
        .or(|| json!(name_of(PRECONDITIONERS, ScfOptions::default().solver.precondition))),
    key("solver.draft", Flag, "Whether `mcg` applies a cheap draft of H to its search directions. Results are those of the true H either way")
        .or(|| json!(ScfOptions::default().solver.draft)),

    key("scf", Table, "The self-consistent cycle"),
    key("scf.tolerance", Quantity(&ENERGY), "The bound on the Hartree energy of the density residual; pw.x's conv_thr")
        .or(|| json!(format!("{:e} Ha", ScfOptions::default().tolerance))),
    key("scf.max_cycles", Count(1, 100_000), "The most cycles").or(|| json!(ScfOptions::default().max_cycles)),
    key("scf.mixing", Choice(|| names(MIXINGS)), "How the next density is made")
        .or(|| json!(name_of(MIXINGS, ScfOptions::default().mixing))),
    key("scf.beta", Real(0.0, 2.0), "The share of the residual that each cycle adds to the density")
        .or(|| json!(ScfOptions::default().beta)),
    key("scf.save", Text, "A file to write the converged density to"),
    key("scf.start", Text,
        "Such a file, whose density the SCF starts from. It needs the same atoms and spin treatment, but not the same geometry or cutoff"),
    key("scf.frozen", Text, "Such a file, whose density is used with no SCF: for `[bands]`, or else for the levels on the k-grid"),

    key("bands", Table, "The band structure, computed only if this table is there"),
    key("bands.path", Text, "Labels such as `L G X U|K G`, or `auto` for the standard path. That of a sheet keeps to its plane, and that of a molecule is Γ alone").or(|| json!("auto")),
    key("bands.spacing", Quantity(&INVERSE_LENGTH), "The largest step along the path").or(|| json!("0.03 1/bohr")),
    key("bands.kpoints", List(&VECTOR), "Points in fractions of the reciprocal vectors, in place of a path"),
    key("bands.labels", List(&Text), "A label for each of `kpoints`, empty where it has none"),
    key("bands.count", BANDS, "Bands at each point. Default: the filled ones and four more, or with `unfold` four more for each primitive cell"),
    key("bands.character", Flag, "Whether to weigh each state on atomic orbitals, and colour the plot by that").or(|| json!(false)),
    key("bands.symmetry", Flag, "Whether to label the levels at the corners of the path by their symmetry. Default: no"),
    key("bands.unfold", Flag, "Whether to unfold a supercell's bands onto the zone of its primitive cell, to which `path` and `kpoints` then refer. Default: no"),
    key("bands.primitive_cell", Three(&VECTOR), "With `unfold`, that cell's vectors in fractions of the supercell's, one a row. Default: the smallest cell that most atoms repeat with"),

    key("relax", Table, "When `pwmini relax` stops"),
    key("relax.moves", Choice(|| names(MOVES)), "What `pwmini run` relaxes: nothing, the atoms, or the cell too")
        .or(|| json!("none")),
    key("relax.cell_freedom", Choice(|| names(CellFreedom::NAMED)), "With `--cell`, how the cell may change").or(|| json!("all")),
    key("relax.keep_lattice", Flag, "With `--cell`, whether the lattice keeps its point group even if the atoms have less. Default: no"),
    key("relax.force_tolerance", Quantity(&FORCE), "The bound on the force on each atom").or(|| json!("2e-4 Ha/bohr")),
    key("relax.energy_tolerance", Quantity(&ENERGY), "The bound on the change of the energy in the last step. Default: none"),
    key("relax.stress_tolerance", Quantity(&STRESS), "With `--cell`, the bound on each component of stress plus pressure")
        .or(|| json!("0.05 GPa")),
    key("relax.pressure", Quantity(&PRESSURE), "With `--cell`, the pressure from outside; negative for tension")
        .or(|| json!("0 GPa")),
    key("relax.max_steps", Count(1, 100_000), "The most geometries to solve").or(|| json!(100)),

    key("converge", Table, "When `pwmini converge` stops"),
    key("converge.energy_per_atom", Quantity(&ENERGY), "How far the energy per atom may still move").or(|| json!("5 meV")),
    key("converge.gap", Quantity(&ENERGY), "How far the band gap may still move").or(|| json!("10 meV")),
    key("converge.max_steps", Count(3, 100), "The most cutoffs to try, and the most k-grids").or(|| json!(12)),

    key("properties", Table, "What else to compute"),
    key("properties.forces", Flag, "The force on each atom").or(|| json!(false)),
    key("properties.stress", Flag, "The stress of the cell").or(|| json!(false)),
    key("properties.gap", Flag, "Whether to search the whole zone for the band edges. Default: yes, up to 40 filled bands"),
    key("properties.masses", Flag, "The effective masses at the edges of the gap").or(|| json!(false)),
    key("properties.dos", Flag, "The density of states, with its projections. Default: whether there is a `[dos]` table"),
    key("properties.character_by", Choice(|| names(Grouping::NAMED)), "How `bands.character` and the density of states sum the atomic orbitals. Default: `shell`"),
    key("properties.work_function", Flag, "The work function of a slab, and its plane-averaged potential. Default: no"),
    key("properties.fermi_surface", Flag, "The Fermi surface, as pictures and a .bxsf file. Default: whether there is a `[fermi_surface]` table"),
    key("properties.optics", Flag, "The dielectric function of independent particles. Default: whether there is an `[optics]` table"),
    key("properties.density", Flag, "The valence density, and the spin density, as cube files").or(|| json!(false)),
    key("properties.orbitals", List(&Table), "Orbitals as cube files, each as `{ band = 4, k = [0, 0, 0], spin = \"up\" }`"),
    key("properties.orbitals.band", BANDS, "The band of the orbital, counted from 1"),
    key("properties.orbitals.k", VECTOR, "Its k-point, in fractions of the reciprocal vectors").or(|| json!([0, 0, 0])),
    key("properties.orbitals.spin", Choice(|| names(SPIN_DIRECTIONS)), "Its spin").or(|| json!("up")),

    key("dos", Table, "The density of states"),
    key("dos.kgrid", GRID, "Its k-grid, which holds Γ unless it is the shifted grid of a run with `scf.frozen`. Default: twice `basis.kgrid` along each axis where that is above 1"),
    key("dos.method", Choice(|| names(DOS_METHODS)),
        "How the levels become a curve. Default: `smearing` at Γ alone or if a width is given, else `tetrahedra`"),
    key("dos.width", Quantity(&WIDTH), "The w of the Gaussian exp(-E²/w²) that smears each level").or(|| json!("0.2 eV")),
    key("dos.bands", BANDS, "Bands at each point. Default: the filled ones and a quarter more, but at least eight more; with `scf.frozen`, any `electrons.bands` that leaves two empty"),

    key("fermi_surface", Table, "The Fermi surface"),
    key("fermi_surface.kgrid", GRID, "Its k-grid, which holds Γ. Default: steps of 0.05/bohr"),

    key("optics", Table, "The dielectric function"),
    key("optics.kgrid", GRID, "Its k-grid, which holds Γ. Default: steps of 0.05/bohr"),
    key("optics.bands", BANDS, "Bands at each point. Default: twice the filled ones and twelve more, or `electrons.bands` if that is higher"),
    key("optics.width", Quantity(&WIDTH), "The w of the Gaussian exp(-E²/w²) that broadens each transition, and the damping of a metal's Drude term").or(|| json!("0.2 eV")),
];

const fn key(name: &'static str, kind: Kind, about: &'static str) -> Key {
    Key { name, kind, default: None, about }
}

impl Key {
    const fn or(self, default: fn() -> Value) -> Self {
        Self { default: Some(default), ..self }
    }

    /// The name of its table, which is empty at the top, and its own name there.
    pub fn split(&self) -> (&'static str, &'static str) {
        self.name.rsplit_once('.').unwrap_or(("", self.name))
    }
}

/// The key of the value at `path`, whatever the items of lists on the way.
pub(super) fn key_at(path: &str) -> Option<&'static Key> {
    let name: String = path.split(['[', ']']).step_by(2).collect();
    let is_like =
        |(own, given): (&str, &str)| own == given || (own == ANY_ELEMENT && Symbol::from_symbol(given).is_some());
    let fits = |key: &&Key| {
        key.name.split('.').count() == name.split('.').count() && key.name.split('.').zip(name.split('.')).all(is_like)
    };
    KEYS.iter().find(fits)
}

/// Whether the value at `path` is free text, such as a title or the name of a file.
pub(super) fn takes_text(path: &str) -> bool {
    path.starts_with("pseudopotentials.") || key_at(path).is_some_and(|key| matches!(key.kind, Text | List(Text)))
}

fn names<T>(named: &[(&'static str, T)]) -> Vec<&'static str> {
    named.iter().map(|(name, _)| *name).collect()
}

/// The name that inputs use for `value`.
pub(super) fn name_of<T: PartialEq>(named: &[(&'static str, T)], value: T) -> &'static str {
    named.iter().find(|(_, known)| *known == value).expect("every choice has a name").0
}

impl Kind {
    /// What a value has to be, in words.
    pub fn description(self) -> String {
        match self {
            Table => "a table of keys".into(),
            Text => "text in quotes".into(),
            Flag => "true or false".into(),
            Directions | Three(Flag) => "true or false, or a list of three of them".into(),
            Element => "a chemical symbol".into(),
            Choice(names) => format!("one of \"{}\"", names().join("\", \"")),
            Count(least, most) => format!("a whole number from {least} to {most}"),
            Real(above, below) => format!("a number above {above} and below {below}"),
            Quantity(dimension) => format!("{} with its unit", dimension.name),
            Three(Three(_)) => "three rows of three numbers".into(),
            Three(Count(..)) => "a list of three whole numbers".into(),
            Three(_) => "a list of three numbers".into(),
            OneOrThree(kind) => format!("{}, or a vector of three", kind.description()),
            Each(kind) => format!("{}, or a list of them", kind.description()),
            List(Table) => "a list of tables".into(),
            List(Text) => "a list of texts in quotes".into(),
            List(Real(..)) => "a list of numbers".into(),
            List(List(_)) => "rows of numbers".into(),
            List(_) => "rows of three numbers".into(),
        }
    }
}

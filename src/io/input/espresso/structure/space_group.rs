//! `space_group` and ATOMIC_POSITIONS crystal_sg: the atoms of the primitive cell from one of each kind.

use moyo::base::Operation;
use moyo::data::{HallSymbol, HallSymbolEntry, hall_symbol_entry, iter_wyckoff_positions_from_hall_number};
use nalgebra::{Matrix3, Vector3};

use super::super::Translation;
use super::POSITION;
use crate::error::Result;
use crate::io::formats::pw_input::{Row, bravais_lattice};
use crate::io::formats::text;
use crate::system::crystal::Fractional;

/// Images whose fractions differ by less are one atom.
const SAME_PLACE: f64 = 1e-6;
/// Images whose fractions differ by less come from a special position with too few digits.
const NEARLY_SAME_PLACE: f64 = 2e-3;
/// Hall numbers, each with the Wyckoff letters that pw.x 6.7 puts elsewhere than the tables do.
const DISPUTED: [(i32, &str); 7] =
    [(13, "b"), (67, "cdefh"), (77, "bdef"), (86, "bc"), (99, "cde"), (239, "h"), (366, "e")];
const AXES: [char; 3] = ['x', 'y', 'z'];
const WYCKOFF: &str = "label, a Wyckoff position such as 8a, its free coordinates, and perhaps three of 0 or 1";

/// A space group in the setting that the input chooses.
pub(super) struct SpaceGroup {
    pub ibrav: i32,
    entry: HallSymbolEntry,
    /// One for each rotation, in the order of the International Tables.
    operations: Vec<Operation>,
    /// From fractions of the conventional cell to those of the lattice of `ibrav`.
    to_primitive: Matrix3<f64>,
}

impl SpaceGroup {
    /// The group that the input names, if any.
    pub fn read(pw: &mut Translation) -> Result<Option<Self>> {
        let Some(number) = pw.integer("space_group")?.filter(|&number| number != 0) else { return Ok(None) };
        let unknown = |pw: &Translation| {
            pw.error("space_group", format!("there is no space group {number}"), "use a number from 1 to 230")
        };
        let settings: Vec<HallSymbolEntry> =
            (1..=530).filter_map(hall_symbol_entry).filter(|entry| entry.number == number).collect();
        let setting = setting(pw, number, &settings)?;
        let entry = settings.into_iter().find(|entry| entry.setting == setting).ok_or_else(|| unknown(pw))?;
        let symbol = HallSymbol::from_hall_number(entry.hall_number).ok_or_else(|| unknown(pw))?;
        let ibrav = ibrav(&entry);
        if let Some(given) = pw.integer("ibrav")?.filter(|&given| given != ibrav) {
            let cause = format!("space group {number} has the lattice {ibrav} in this setting, not {given}");
            return Err(pw.error("ibrav", cause, "remove the key, which the group makes needless"));
        }
        let operations = in_order(number, &symbol.traverse());
        let to_primitive = to_primitive(ibrav, setting).ok_or_else(|| unknown(pw))?;
        Ok(Some(Self { ibrav, entry, operations, to_primitive }))
    }

    /// Whether the coordinates of a rhombohedral group refer to hexagonal axes.
    pub fn has_hexagonal_axes(&self) -> bool {
        self.entry.setting == "H"
    }

    /// The atoms that a row stands for, and the index of the word at which `if_pos` may start.
    pub fn atoms(&self, row: &Row) -> Result<(Vec<Fractional>, usize)> {
        let (site, flags) = match row.words.get(1) {
            Some(name) if !row.has_number(1) && name.ends_with(|last: char| last.is_ascii_alphabetic()) => {
                self.wyckoff(row, name)?
            }
            _ => (row.numbers(1, POSITION)?.into(), 4),
        };
        let image = |op: &Operation| self.to_primitive * (op.rotation.cast::<f64>() * site + op.translation);
        let images: Vec<Vector3<f64>> = self.operations.iter().map(image).collect();
        let mut atoms = Vec::new();
        for (index, x) in images.iter().enumerate() {
            let gaps = images[index + 1..].iter().map(|other| (x - other).map(|d| d - d.round()).amax());
            // Like pw.x, keep the last of those that coincide.
            match gaps.fold(f64::INFINITY, f64::min) {
                gap if gap < SAME_PLACE => {}
                gap if gap < NEARLY_SAME_PLACE => {
                    return Err(row.error(
                        "the atom lies just off a special position, so that its images overlap",
                        "write more digits, a fraction such as 1/3, or the Wyckoff position",
                    ));
                }
                _ => atoms.push(Fractional(x.map(|x| x - (x + 1e-12).floor()).into())),
            }
        }
        Ok((atoms, flags))
    }

    /// The first point of the Wyckoff position `name`, and the index of the word after its coordinates.
    fn wyckoff(&self, row: &Row, name: &str) -> Result<(Vector3<f64>, usize)> {
        let HallSymbolEntry { number, hall_number, .. } = self.entry;
        let mut positions: Vec<(String, &str)> = iter_wyckoff_positions_from_hall_number(hall_number)
            .map(|position| (format!("{}{}", position.multiplicity, position.letter), position.coordinates))
            .collect();
        positions.reverse();
        let (_, form) = positions.iter().find(|(known, _)| known == name).ok_or_else(|| {
            let known: Vec<&str> = positions.iter().map(|(known, _)| known.as_str()).collect();
            let cause = format!("space group {number} has no Wyckoff position {name} in this setting");
            row.error(cause, format!("use one of {}, or write x y z", known.join(", ")))
        })?;
        let is_disputed =
            |&(hall, letters): &(i32, &str)| hall == hall_number && name.contains(|c| letters.contains(c));
        if DISPUTED.iter().any(is_disputed) {
            return Err(row.error(
                format!("pw.x and the tables disagree on position {name} of space group {number} in this setting"),
                format!("write x y z; the tables have {form}"),
            ));
        }
        let free: Vec<usize> = (0..3).filter(|&axis| form.contains(AXES[axis])).collect();
        let given: Vec<f64> =
            (2..row.words.len()).map(|word| row.numbers(word, WYCKOFF).map(|[x]| x)).collect::<Result<_>>()?;
        let mut variables = Vector3::zeros();
        free.iter().zip(&given).for_each(|(&axis, &value)| variables[axis] = value);
        let (linear, origin) = affine(form);
        let site = linear.cast::<f64>() * variables + origin;
        // pw.x takes numbers that repeat the position, as in `8a 0 0 0`, for coordinates and not for if_pos.
        let repeats = |(index, value): (usize, &f64)| index < free.len() || site.iter().skip(index).any(|x| x == value);
        let repeated = given.iter().take(3).enumerate().filter(|&number| repeats(number)).count();
        let fits = |&used: &usize| used >= free.len() && (given.len() == used || given.len() == used + 3);
        let used = [repeated, free.len()].into_iter().find(fits).ok_or_else(|| {
            let cause = format!("{name} is {form} and takes {} of them, not {}", free.len(), given.len());
            row.error(format!("the count of coordinates is wrong: {cause}"), format!("write the row as: {WYCKOFF}"))
        })?;
        Ok((site, 2 + used))
    }
}

/// The name that the tables give to the chosen one of `settings`.
fn setting(pw: &mut Translation, number: i32, settings: &[HallSymbolEntry]) -> Result<&'static str> {
    let origin = pw.integer("origin_choice")?.unwrap_or(1);
    if !matches!(origin, 1 | 2) {
        return Err(pw.error("origin_choice", format!("there is no origin {origin}"), "use 1 or 2"));
    }
    let hexagonal = pw.entry("rhombohedral")?.map(|entry| entry.flag()).transpose()? == Some(false);
    let switches = [("uniqueb", pw.flag("uniqueb")?), ("origin_choice", origin == 2), ("rhombohedral", hexagonal)];
    let has = |name: &str| settings.iter().any(|entry| entry.setting == name);
    let (own, [first, second]) = match number {
        // With c unique, the cell is centred on B and the glide is along b.
        5 | 8 | 12 => ("uniqueb", ["c2", "b1"]),
        7 | 13 | 14 => ("uniqueb", ["c3", "b1"]),
        9 | 15 => ("uniqueb", ["-c1", "b1"]),
        3..=15 => ("uniqueb", ["c", "b"]),
        _ if has("2") => ("origin_choice", ["1", "2"]),
        _ if has("H") => ("rhombohedral", ["R", "H"]),
        _ => return Ok(""),
    };
    if switches.contains(&(own, true)) {
        return Ok(second);
    }
    match switches.iter().find(|(_, is_on)| *is_on) {
        None => Ok(first),
        Some((name, _)) => Err(pw.error(
            name,
            format!("this is not meant for space group {number}, yet pw.x would change the setting for it"),
            &format!("remove the key, and choose the setting with {own}"),
        )),
    }
}

fn ibrav(entry: &HallSymbolEntry) -> i32 {
    let sign = if entry.setting.starts_with('b') { -1 } else { 1 };
    match (entry.number, entry.hall_symbol.trim_start_matches('-').chars().next()) {
        _ if matches!(entry.setting, "R" | "H") => 5,
        (..=2, _) => 14,
        (..=15, Some('P')) => 12 * sign,
        (..=15, _) => 13 * sign,
        (..=74, Some('P')) => 8,
        (..=74, Some('C')) => 9,
        (..=74, Some('A')) => 91,
        (..=74, Some('F')) => 10,
        (..=74, _) => 11,
        (..=142, Some('P')) => 6,
        (..=142, _) => 7,
        (..=194, _) => 4,
        (_, Some('P')) => 1,
        (_, Some('F')) => 2,
        _ => 3,
    }
}

/// On hexagonal axes and for ibrav = 91, pw.x builds the mirror image of the crystal, and so does this.
fn to_primitive(ibrav: i32, setting: &str) -> Option<Matrix3<f64>> {
    match (ibrav, setting) {
        (5, "H") => Some(affine("x-y-z,y-z,-x-z").0.cast()),
        (4 | 5, _) => Some(Matrix3::identity()),
        (91, _) => Some(affine("x,y+z,y-z").0.cast()),
        _ => Matrix3::from(bravais_lattice(ibrav, [1.0, 1.0, 1.0, 0.0, 0.0, 0.0])?).try_inverse(),
    }
}

/// The operations as the International Tables number them: each generator in turn multiplies all before it.
fn in_order(number: i32, operations: &[Operation]) -> Vec<Operation> {
    let find = |rotation: Matrix3<i32>| operations.iter().find(|op| op.rotation == rotation);
    // The generators of all the groups of a kind. Each group takes those that it has.
    let generators = match number {
        10 | 12 => "x,y,-z x,-y,z -x,-y,z -x,y,-z",
        14 => "-x,-y,-z -x,-y,z -x,y,-z",
        ..=142 => "-x,-y,z -y,x,z y,-x,-z -x,y,-z x,-y,z x,y,-z",
        143..=194 => "-y,x-y,z z,x,y -x,-y,z x,y,-z y,x,-z -y,-x,z -z,-y,-x -y,-x,-z z,y,x y,x,z",
        _ => "-x,-y,z -x,y,-z z,x,y y,x,-z y,x,z",
    };
    let mut generators: Vec<Matrix3<i32>> = generators.split(' ').map(|triplet| affine(triplet).0).collect();
    let inversion = -Matrix3::<i32>::identity();
    if find(inversion).is_some() && !matches!(number, 10 | 12 | 14) {
        generators.retain(|generator| generator.cast::<f64>().determinant() > 0.0);
        generators.push(inversion);
    }
    let mut rotations = vec![Matrix3::identity()];
    for generator in generators.into_iter().filter(|&generator| find(generator).is_some()) {
        let (subgroup, mut power) = (rotations.clone(), generator);
        while !subgroup.contains(&power) {
            rotations.extend(subgroup.iter().map(|rotation| power * rotation));
            power *= generator;
        }
    }
    rotations.into_iter().filter_map(find).cloned().collect()
}

/// The matrix and the shift of a triplet from the tables, such as `x,2x,-z+1/4`.
fn affine(triplet: &str) -> (Matrix3<i32>, Vector3<f64>) {
    let (linear, shift) = text::triplet(triplet).expect("the tables are well formed");
    (linear.map(|entry| entry as i32), shift)
}

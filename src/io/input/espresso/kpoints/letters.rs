//! The letters that stand for the corners of a path, placed as pw.x places them.
//!
//! The names are those of Setyawan and Curtarolo (2010), or with `point_label_type = 'BI'` those of the Bilbao
//! Crystallographic Server. Points are Cartesian, in units of 2π/a, and so are q = a/b and r = a/c.

use std::f64::consts::TAU;

use nalgebra::{Matrix3, Vector3};

use super::super::Translation;
use super::super::structure::Bravais;
use crate::error::Result;
use crate::io::formats::pw_input::{Row, bravais_lattice};
use crate::numerics::sorting::SortByNumber;

type Points = Vec<(&'static str, Vector3<f64>)>;

macro_rules! points {
    ($($name:literal: $x:expr, $y:expr, $z:expr);* $(;)?) => {
        vec![$(($name, Vector3::new($x.into(), $y.into(), $z.into()))),*]
    };
}

/// The special points of a lattice.
pub(super) struct Letters {
    points: Points,
    /// The lattice vectors in units of a, one a row.
    rows: Matrix3<f64>,
}

/// Whether a row of a path opens with a letter.
pub(super) fn is_one(row: &Row) -> bool {
    row.words[0].starts_with(|first: char| first.is_ascii_alphabetic())
}

/// The label of a letter: Γ for `gG`, and Σ_1 for `gS1`.
pub(super) fn label(letter: &str) -> String {
    let greek = [("gG", "Γ"), ("gS", "Σ"), ("gD", "Δ"), ("gL", "Λ")];
    let mut label = greek.iter().fold(letter.to_owned(), |label, (latin, greek)| label.replace(latin, greek));
    if let Some(index) = label.find(|c: char| c.is_ascii_digit()) {
        label.insert(index, '_');
    }
    label
}

impl Letters {
    /// `row` is the first that has a letter.
    pub fn of(pw: &mut Translation, Bravais { ibrav, celldm }: Bravais, row: &Row) -> Result<Self> {
        let lacking = || {
            row.error(
                format!("as in pw.x, ibrav = {ibrav} has no letters for its k-points"),
                "write the row as: x y z count; ibrav = 1 to 12, -9 and -12 have letters",
            )
        };
        let ambiguous = || {
            row.error(
                "this oblique cell's lattice is orthorhombic, and rounding decides where pw.x puts its letters",
                "write the row as: x y z count, or use ibrav = 8",
            )
        };
        let bilbao = is_bilbao(pw)?;
        let rows = Matrix3::from(bravais_lattice(ibrav, celldm).ok_or_else(lacking)?).transpose();
        let reciprocal = rows.try_inverse().ok_or_else(lacking)?;
        let [_, b, c, cos, ..] = celldm;
        let (q, r) = (1.0 / b, 1.0 / c);
        let mut points = match ibrav {
            1..=3 => cubic(ibrav, bilbao),
            4 => hexagonal(r),
            5 => rhombohedral(cos, bilbao).into_iter().map(|(name, k)| (name, reciprocal * k)).collect(),
            6 => tetragonal(r),
            7 => centred_tetragonal(r, bilbao),
            8 => orthorhombic(q, r),
            9 | -9 => base_centred(q, r, bilbao),
            10 => face_centred(q, r),
            11 => body_centred(q, r, bilbao),
            12 => monoclinic(&reciprocal, 1, ["Y", "Z"]).ok_or_else(ambiguous)?,
            -12 => monoclinic(&reciprocal, 2, ["Z", "Y"]).ok_or_else(ambiguous)?,
            _ => return Err(lacking()),
        };
        let longer = b.max(c);
        if matches!(ibrav, 10 | 11) && longer < 1.0 {
            points.iter_mut().for_each(|(_, k)| *k *= longer);
            pw.tree.warnings.push(format!(
                "as in pw.x, where a is the longest edge of ibrav = {ibrav}, each letter of K_POINTS lies only \
                 {longer:.4} of the way from Γ to its special point; write coordinates, or make b or c the longest edge"
            ));
        }
        points.insert(0, ("gG", Vector3::zeros()));
        Ok(Self { points, rows })
    }

    /// The point that a row names, in fractions of the reciprocal vectors or else in units of 2π/a.
    pub fn point(&self, row: &Row, in_fractions: bool) -> Result<Vector3<f64>> {
        let letter = row.words[0];
        let (_, k) = self.points.iter().find(|(name, _)| *name == letter).ok_or_else(|| {
            let names: Vec<&str> = self.points.iter().map(|(name, _)| *name).collect();
            row.error(
                format!("this lattice has no point {letter}"),
                format!("use one of {} (gG is Γ), or write the row as: x y z count", names.join(", ")),
            )
        })?;
        Ok(if in_fractions { self.rows * k } else { *k })
    }
}

fn is_bilbao(pw: &mut Translation) -> Result<bool> {
    let names = pw.text("point_label_type")?.unwrap_or("SC".into());
    if !matches!(names.as_str(), "SC" | "BI" | "BC") {
        let warning = format!("point_label_type = '{names}' is neither 'SC' nor 'BI'; as in pw.x, 'SC' is used");
        pw.tree.warnings.push(warning);
    }
    Ok(names == "BI")
}

/// `names` holds pairs of an old name and a new one.
fn rename(points: &mut Points, names: &[(&str, &'static str)]) {
    for (name, _) in points {
        *name = names.iter().find(|pair| pair.0 == *name).map_or(*name, |pair| pair.1);
    }
}

/// How far a face of the zone reaches along an axis of reciprocal length `g`, if the other components of its normal
/// add `rest` to the square.
fn reach(g: f64, rest: f64) -> f64 {
    (g * g + rest) / (2.0 * g)
}

fn cubic(ibrav: i32, bilbao: bool) -> Points {
    let (common, further) = match ibrav {
        1 => (points! { "X": 0, 0.5, 0;   "M": 0.5, 0.5, 0;   "R": 0.5, 0.5, 0.5 }, points! { "X1": 0.5, 0, 0 }),
        2 => (
            points! { "X": 0, 1, 0;   "W": 0.5, 1, 0;   "K": 0.75, 0.75, 0;   "U": 0.25, 1, 0.25;   "L": 0.5, 0.5, 0.5 },
            points! {
                "X1": 1, 0, 0;   "W1": 1, 0.5, 0;   "U1": 1, 0.25, 0.25;   "L1": 0.5, 0.5, -0.5;
                "X3": 0, 0, 1;   "W3": 0.5, 0, 1;   "M": 1, 1, 0;
            },
        ),
        _ => (points! { "H": 0, 1, 0;   "N": 0.5, 0.5, 0;   "P": 0.5, 0.5, 0.5 }, points! { "H1": 1, 0, 0 }),
    };
    if bilbao { [common, further].concat() } else { common }
}

fn hexagonal(r: f64) -> Points {
    let (x, y, z) = (2.0 / 3.0, 0.5 / 3f64.sqrt(), r / 2.0);
    points! { "M": 0.5, y, 0;   "K": x, 0, 0;   "A": 0, 0, z;   "L": 0.5, y, z;   "H": x, 0, z }
}

/// In fractions of the reciprocal vectors.
fn rhombohedral(cos: f64, bilbao: bool) -> Points {
    let eta = if cos > 0.0 { (1.0 + 4.0 * cos) / (2.0 + 4.0 * cos) } else { (1.0 + cos) / (2.0 - 2.0 * cos) };
    let nu = 0.75 - eta / 2.0;
    if cos > 0.0 {
        return points! {
            "B": eta, 0.5, 1.0 - eta;   "B1": 0.5, 1.0 - eta, eta - 1.0;   "F": 0.5, 0.5, 0;
            "L": 0.5, 0, 0;             "L1": 0, 0, -0.5;
            "P": eta, nu, nu;           "P1": 1.0 - nu, 1.0 - nu, 1.0 - eta;   "P2": nu, nu, eta - 1.0;
            "Q": 1.0 - nu, nu, 0;       "X": nu, 0, -nu;                       "Z": 0.5, 0.5, 0.5;
        };
    }
    let mut points = points! {
        "F": 0, 0.5, -0.5;              "L": 0, 0.5, 0;                 "Z": 0.5, 0.5, -0.5;
        "P": 1.0 - nu, 1.0 - nu, -nu;   "P1": nu - 1.0, nu, nu - 1.0;
        "Q": eta, eta, eta;             "Q1": -eta, 1.0 - eta, -eta;
    };
    if bilbao {
        rename(&mut points, &[("F", "FA"), ("Z", "T"), ("Q", "P2"), ("Q1", "R0")]);
    }
    points
}

fn tetragonal(r: f64) -> Points {
    let z = r / 2.0;
    points! { "X": 0, 0.5, 0;   "M": 0.5, 0.5, 0;   "Z": 0, 0, z;   "R": 0, 0.5, z;   "A": 0.5, 0.5, z }
}

fn centred_tetragonal(r: f64, bilbao: bool) -> Points {
    let mut points = points! { "X": 0.5, 0.5, 0;   "N": 0.5, 0, r / 2.0;   "P": 0.5, 0.5, r / 2.0 };
    if r >= 1.0 {
        points.extend(points! { "M": 1, 0, 0;   "Z": 0, 0, reach(r, 1.0);   "Z1": 1, 0, reach(r, -1.0) });
        return points;
    }
    let (far, near) = (reach(1.0, r * r), reach(1.0, -r * r));
    points.extend(points! { "Z": 0, 0, r;   "gS": far, 0, 0;   "gS1": near, 0, r;   "Y": far, near, 0 });
    points.extend(points! { "Y1": near, near, r });
    if bilbao {
        rename(&mut points, &[("Z", "M"), ("gS", "S0"), ("gS1", "S"), ("Y", "R"), ("Y1", "G")]);
        points.extend(points! {
            "M2": 0, 0, -r;   "S2": near, 0, -r;   "G0": near, near, -r;   "N0": 0.5, 0, -r / 2.0;
            "T": 0, 0, r / 2.0;   "T4": 0, 0, -r / 2.0;
        });
    }
    points
}

fn orthorhombic(q: f64, r: f64) -> Points {
    let (x, y, z) = (0.5, q / 2.0, r / 2.0);
    points! { "X": x, 0, 0;   "Y": 0, y, 0;   "Z": 0, 0, z;   "S": x, y, 0;   "U": x, 0, z;   "T": 0, y, z;   "R": x, y, z }
}

fn base_centred(q: f64, r: f64, bilbao: bool) -> Points {
    let (x, y, z) = (reach(1.0, q * q).min(1.0), reach(q, 1.0).min(q), r / 2.0);
    let mut points = points! {
        "X": x, 0, 0;   "Y": 0, y, 0;   "S": 0.5, q / 2.0, 0;   "Z": 0, 0, z;
        "A": x, 0, z;   "T": 0, y, z;   "R": 0.5, q / 2.0, z;
    };
    let (corners, names) = if q <= 1.0 {
        (points! { "X1": 1.0 - x, q, 0;   "A1": 1.0 - x, q, z }, [("X", "gD0"), ("A", "B0")])
    } else {
        (points! { "Y1": 1, q - y, 0;   "A1": 1, q - y, z }, [("Y", "gD0"), ("T", "B0")])
    };
    points.extend(corners);
    if bilbao {
        rename(&mut points, &names);
    }
    points
}

fn face_centred(q: f64, r: f64) -> Points {
    let g = Vector3::new(1.0, q, r);
    // Along each axis: where the zone ends, and where the slanted face crosses the face of another axis.
    let end = g.map(|own| reach(own, g.norm_squared() - own * own).min(own));
    let cut = |axis: usize, face: usize| reach(g[axis], g[3 - axis - face].powi(2) - g[face].powi(2));
    let mut points = points! { "X": end.x, 0, 0;   "Y": 0, end.y, 0;   "Z": 0, 0, end.z;   "L": 0.5, q / 2.0, r / 2.0 };
    let longest = g.imax();
    let excess = g.norm_squared() / g[longest].powi(2) - 2.0;
    if excess > 1e-8 {
        points.extend(points! {
            "C": cut(0, 1), q, 0;    "D": 1, cut(1, 0), 0;    "H": 0, q, cut(2, 1);
            "C1": cut(0, 2), 0, r;   "D1": 0, cut(1, 2), r;   "H1": 1, 0, cut(2, 0);
        });
        return points;
    }
    // The zone has no face across the longest reciprocal axis.
    for (name, plane) in [("T", 0), ("A", 1), ("A1", 2)] {
        let mut k = g;
        if plane != longest {
            k[longest] = cut(longest, 3 - longest - plane);
        }
        k[plane] = 0.0;
        points.push((name, k));
    }
    if excess < -1e-8 {
        let mut k = g;
        k[longest] -= end[longest];
        points.push(("X1", k));
    }
    points
}

fn body_centred(q: f64, r: f64, bilbao: bool) -> Points {
    let g = Vector3::new(1.0, q, r);
    // The axes from the shortest edge to the longest. Of two equal edges, pw.x takes a as the longer only against c.
    let mut order = if q < r { [0, 2, 1] } else { [0, 1, 2] };
    if g[order[1]] > 1.0 {
        order = if g[order[2]] < 1.0 { [order[1], 0, order[2]] } else { [order[1], order[2], 0] };
    }
    let least = g[order[2]];
    let [far, near] = [1.0, -1.0].map(|sign| g.map(|own| reach(own, sign * least * least)));
    let (x, y, z) = (0.5, q / 2.0, r / 2.0);
    let mut points = points! {
        "X": far.x, 0, 0;             "Y": 0, far.y, 0;              "Z": 0, 0, far.z;
        "L": far.x, near.y, near.z;   "L1": near.x, far.y, near.z;   "L2": near.x, near.y, far.z;
        "T": x, y, 0;   "R": x, 0, z;   "S": 0, y, z;   "W": x, y, z;
    };
    for axis in (0..3).filter(|&axis| axis != order[2]) {
        let mut k = Vector3::zeros();
        (k[axis], k[order[2]]) = (near[axis], least);
        points.push((["X1", "Y1", "Z1"][axis], k));
    }
    if bilbao && order == [0, 1, 2] {
        let names = [("X", "gS0"), ("Y", "gL0"), ("Z", "G"), ("T", "R"), ("R", "T"), ("X1", "F0"), ("Y1", "G0")];
        rename(&mut points, &names);
    } else if bilbao {
        rename(&mut points, &[("X", "gS0"), ("Y", "G"), ("Z", "gL0")]);
        if order == [1, 0, 2] {
            points.retain(|(name, _)| *name != "R");
            rename(&mut points, &[("T", "R")]);
        }
    }
    points
}

/// The zone is a prism on a hexagon, in the plane of x and axis `oblique`. `names` are those of the centres of its
/// second side, counted from x, and of its top. X is that of the last side. `None` if an oblique cell has a
/// rectangle for its hexagon.
fn monoclinic(reciprocal: &Matrix3<f64>, oblique: usize, names: [&'static str; 2]) -> Option<Points> {
    let [mut u, mut v, top] = [0, oblique, 3 - oblique].map(|axis| reciprocal.column(axis).into_owned());
    let is_oblique = u.dot(&v) != 0.0;
    // Lagrange's reduction to the two shortest vectors.
    loop {
        let shorter = v - (u.dot(&v) / u.norm_squared()).round() * u;
        let is_done = shorter.norm() >= u.norm();
        (u, v) = (shorter, u);
        if is_done || u.norm().is_nan() {
            break;
        }
    }
    if is_oblique && u.dot(&v).abs() < 1e-12 {
        return None;
    }
    let third = if u.dot(&v) >= 0.0 { u - v } else { u + v };
    let mut sides = [u, v, third, -u, -v, -third].map(|normal| normal / 2.0);
    let angle = |k: &Vector3<f64>| (k[oblique].atan2(k.x) + 1e-12).rem_euclid(TAU);
    sides.sort_by_number(|own| angle(own));
    let (last, second, top) = (sides[5], sides[1], top / 2.0);
    Some(vec![("X", last), (names[0], second), (names[1], top), ("A", last + top), ("D", second + top)])
}

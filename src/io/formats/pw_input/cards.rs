//! Cards: a name with an option, and rows of words below it.

use super::{Place, expression};
use crate::error::{Error, Result};

/// The cards of pw.x, and those of cp.x that it knows, apart by spaces.
pub(crate) const CARDS: &str = "ATOMIC_SPECIES ATOMIC_POSITIONS K_POINTS CELL_PARAMETERS ADDITIONAL_K_POINTS \
    CONSTRAINTS OCCUPATIONS ATOMIC_VELOCITIES ATOMIC_FORCES SOLVENTS HUBBARD TOTAL_CHARGE REF_CELL_PARAMETERS";

/// No row has more numbers.
const MOST_COPIES: usize = 9;

pub(crate) struct Card<'a> {
    pub name: &'static str,
    /// In lower case and without its brackets. It may be empty.
    pub option: String,
    pub rows: Vec<Row<'a>>,
    pub place: Place<'a>,
}

#[derive(Clone)]
pub(crate) struct Row<'a> {
    /// Without its comment.
    pub text: &'a str,
    pub words: Vec<&'a str>,
    /// What follows a `!` or `#`.
    pub comment: &'a str,
    pub place: Place<'a>,
    /// The name of its card, or nothing.
    pub card: &'static str,
}

impl Card<'_> {
    pub fn error(&self, cause: impl Into<String>, remedy: impl Into<String>) -> Error {
        self.place.error(cause, remedy).key(self.name)
    }

    /// The first of the `known` words that the option holds. Like pw.x, this lets `angstroms` or `alat= 10.2` pass.
    pub fn option_among(&self, known: &[&'static str]) -> Option<&'static str> {
        known.iter().copied().find(|word| self.option.contains(word))
    }

    pub fn unknown_option(&self, known: &str) -> Error {
        self.error(format!("the option {:?} is not supported", self.option), format!("use one of {known}"))
    }
}

impl Row<'_> {
    pub fn error(&self, cause: impl Into<String>, remedy: impl Into<String>) -> Error {
        self.place.error(cause, remedy).key(self.card)
    }

    /// `N` numbers, from word `first` on. `form` shows what the row should look like.
    pub fn numbers<const N: usize>(&self, first: usize, form: &str) -> Result<[f64; N]> {
        let refuse = |cause: String| self.error(cause, format!("write the row as: {form}"));
        let mut numbers = [0.0; N];
        for (index, number) in numbers.iter_mut().enumerate() {
            let word: &str = self.words.get(first + index).ok_or_else(|| refuse("the row is too short".into()))?;
            *number = expression::evaluate(word).ok_or_else(|| refuse(format!("{word:?} is not a number")))?;
        }
        Ok(numbers)
    }

    /// Whether word `index` is a number.
    pub fn has_number(&self, index: usize) -> bool {
        self.words.get(index).is_some_and(|word| expression::evaluate(word).is_some())
    }

    /// Whether a comma stands between two digits.
    pub fn may_have_decimal_comma(&self) -> bool {
        crate::io::formats::text::has_decimal_comma(self.text)
    }

    /// The numbers from word `first` to the end of the row, which have to be `N`.
    pub fn last_numbers<const N: usize>(&self, first: usize, form: &str) -> Result<[f64; N]> {
        if self.has_number(first + N) {
            let cause = "the row has too many numbers (a decimal comma splits one in two)";
            return Err(self.error(cause, format!("write the row as: {form}")));
        }
        self.numbers(first, form)
    }
}

/// The card that a line opens. `occupations = ...` is a key.
pub(super) fn name(line: &str) -> Option<&'static str> {
    let (head, rest) = line.split_at(line.find(|c: char| !c.is_ascii_alphanumeric() && c != '_').unwrap_or(line.len()));
    CARDS.split(' ').find(|name| name.eq_ignore_ascii_case(head) && !rest.trim_start().starts_with('='))
}

/// Adds a line outside the namelists to `cards`, or else to `strays`.
pub(super) fn read_line<'a>(
    line: &'a str,
    place: Place<'a>,
    cards: &mut Vec<Card<'a>>,
    strays: &mut Vec<Row<'a>>,
) -> Result<()> {
    let (content, comment) = line.split_once(['!', '#']).unwrap_or((line, ""));
    if let Some(name) = name(content) {
        if cards.iter().any(|card| card.name == name) {
            return Err(place.error("this card is given twice", "remove one of the two").key(name));
        }
        let option = content[name.len()..].trim_matches(|c: char| c.is_whitespace() || "(){}".contains(c));
        cards.push(Card { name, option: option.to_lowercase(), rows: Vec::new(), place });
        return Ok(());
    }
    let (card, rows) = cards.last_mut().map_or(("", strays), |card| (card.name, &mut card.rows));
    let mut words = words(content);
    if matches!(card, "K_POINTS" | "CELL_PARAMETERS") {
        words = words.into_iter().flat_map(copies).collect();
    }
    if !words.is_empty() && words != ["/"] {
        rows.push(Row { text: content.trim(), words, comment: comment.trim(), place, card });
    }
    Ok(())
}

/// The words between spaces and commas. One in quotes may hold those, and loses its quotes.
fn words(mut rest: &str) -> Vec<&str> {
    let (mut words, parts) = (Vec::new(), |c: char| c.is_whitespace() || c == ',');
    loop {
        rest = rest.trim_start_matches(parts);
        let Some(first) = rest.chars().next() else { return words };
        let quoted = matches!(first, '\'' | '"').then(|| rest[1..].split_once(first)).flatten();
        let (word, after) = quoted.unwrap_or_else(|| rest.split_at(rest.find(parts).unwrap_or(rest.len())));
        words.push(word);
        rest = after;
    }
}

/// Where pw.x reads a plain list of numbers, `3*0.5` is three of them and no product.
fn copies(word: &str) -> impl Iterator<Item = &str> {
    let repeat = word.split_once('*').and_then(|(count, value)| Some((count.parse().ok()?, value)));
    let (count, value) = repeat.filter(|(count, _)| (1..=MOST_COPIES).contains(count)).unwrap_or((1, word));
    std::iter::repeat_n(value, count)
}

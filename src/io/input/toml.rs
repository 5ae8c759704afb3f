//! TOML text to a tree of keys.

use std::collections::HashMap;
use std::ops::Range;

use serde_json::{Map, Value};
use toml::de::{DeTable, DeValue, Error as TomlError};

use super::tree::{self, Origin, Tree};
use crate::error::{Error, Result};
use crate::io::formats::text::has_decimal_comma;

const CURLY_QUOTES: [char; 7] = ['“', '”', '„', '‘', '’', '«', '»'];

/// The tree of a TOML document.
pub(super) fn parse(text: String) -> Result<Tree> {
    let line_ends: Vec<usize> = text.match_indices('\n').map(|(offset, _)| offset).collect();
    let mut reader = Reader { text: &text, line_ends, origins: HashMap::new() };
    let document = DeTable::parse(&text).map_err(|error| reader.syntax_error(&error))?;
    let root = reader.table(document.get_ref(), "")?;
    Ok(Tree::new(root, reader.origins, text))
}

/// One value as typed on a command line, where text needs no quotes.
pub(super) fn parse_value(written: &str) -> Result<Value> {
    let written = written.trim();
    match DeValue::parse(written) {
        Ok(value) => {
            Reader { text: written, line_ends: Vec::new(), origins: HashMap::new() }.value(value.get_ref(), "")
        }
        Err(error) if written.starts_with(['[', '{', '"']) || written.starts_with(CURLY_QUOTES) => {
            Err(diagnose(&error, written))
        }
        Err(_) => Ok(written.into()),
    }
}

struct Reader<'a> {
    text: &'a str,
    line_ends: Vec<usize>,
    origins: HashMap<String, Origin>,
}

impl Reader<'_> {
    fn line(&self, span: Range<usize>) -> usize {
        1 + self.line_ends.partition_point(|&end| end < span.start)
    }

    fn mark(&mut self, path: &str, span: Range<usize>) {
        self.origins.insert(path.to_owned(), Origin::Line(self.line(span)));
    }

    fn table(&mut self, table: &DeTable, path: &str) -> Result<Value> {
        let mut entries = Map::new();
        for (key, value) in table {
            let name = tree::fold(key.get_ref());
            let path = tree::child(path, &name);
            if entries.contains_key(&name) {
                let error = Error::new("it is given twice, in different letter case").remedy("keep one").key(path);
                return Err(error.at_line(self.line(key.span()), self.text));
            }
            self.mark(&path, key.span());
            entries.insert(name, self.value(value.get_ref(), &path)?);
        }
        Ok(entries.into())
    }

    /// The tree has no NaN, no infinity and no integer beyond 64 bits. They stay text, which is refused, with its
    /// key, wherever a number is due.
    fn value(&mut self, value: &DeValue, path: &str) -> Result<Value> {
        Ok(match value {
            DeValue::String(text) => text.as_ref().into(),
            DeValue::Integer(number) => match i64::from_str_radix(number.as_str(), number.radix()) {
                Ok(number) => number.into(),
                Err(_) => number.to_string().into(),
            },
            DeValue::Float(number) => match number.as_str().parse::<f64>() {
                Ok(number) if number.is_finite() => number.into(),
                Ok(number) => number.to_string().into(),
                Err(_) => number.as_str().into(),
            },
            DeValue::Boolean(flag) => (*flag).into(),
            DeValue::Datetime(date) => date.to_string().into(),
            DeValue::Array(items) => {
                let items = items.iter().enumerate().map(|(index, item)| {
                    let path = tree::item(path, index);
                    self.mark(&path, item.span());
                    self.value(item.get_ref(), &path)
                });
                items.collect::<Result<_>>()?
            }
            DeValue::Table(table) => self.table(table, path)?,
        })
    }

    fn syntax_error(&self, error: &TomlError) -> Error {
        let number = self.line(error.span().unwrap_or_default()).min(self.text.lines().count().max(1));
        diagnose(error, self.text.lines().nth(number - 1).unwrap_or("")).at_line(number, self.text)
    }
}

/// Names the likely cause of a syntax error in `line`, where the parser knows only what it expected.
fn diagnose(error: &TomlError, line: &str) -> Error {
    let code = line.split('#').next().unwrap_or(line).trim();
    let value = code.split_once('=').map_or(code, |(_, value)| value.trim());
    let unquoted: String = code.split('"').step_by(2).collect();
    let refuse = |cause: &str, remedy: &str| Error::new(cause).remedy(remedy);
    let invalid = |remedy: &str| refuse(&format!("this is not valid TOML: {}", error.message().trim()), remedy);
    if error.message().contains("duplicate") {
        refuse("this key or table is given twice", "keep one")
    } else if code.starts_with("```") {
        refuse("this is a Markdown fence, copied with the input", "remove the lines that start with ```")
    } else if code.contains(CURLY_QUOTES) {
        refuse("these are curly quotes, as a word processor makes them", "type straight quotes: \"")
    } else if let Some(odd) = unquoted.chars().find(|c| !c.is_ascii() && !c.is_alphabetic()) {
        let cause = format!("the character '{odd}' (U+{:04X}) is not plain text", u32::from(odd));
        refuse(&cause, "type it again as an ordinary space or sign")
    } else if has_decimal_comma(value) && !value.contains(['[', '{', '"']) {
        refuse("this has a decimal comma", "write a decimal point, as in 0.25, and put a list in [brackets]")
    } else if code.contains('\\') {
        invalid("write a path with / or in 'single quotes'")
    } else if ["true", "false"].contains(&value.to_lowercase().trim_matches('.')) {
        invalid("write true or false in small letters")
    } else if code.contains('=') && !value.is_empty() && !value.contains(['[', '{', '"', '\'']) {
        invalid(&format!("anything but a plain number such as 0.5 needs quotes: \"{value}\""))
    } else {
        invalid("write `key = value`, with commas between items, 0.5 for .5, and quotes around text and \"1/3\"")
    }
}

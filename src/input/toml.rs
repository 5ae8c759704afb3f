//! TOML text to a tree of keys.

use std::collections::HashMap;
use std::ops::Range;

use serde_json::{Map, Value};
use toml_edit::{Document, Item, TableLike, TomlError};

use super::quantity::has_decimal_comma;
use super::tree::{self, Origin, Tree};
use crate::error::{Error, Result};

const CURLY_QUOTES: [char; 7] = ['“', '”', '„', '‘', '’', '«', '»'];

/// The tree of a TOML document.
pub(super) fn parse(text: String) -> Result<Tree> {
    let line_ends: Vec<usize> = text.match_indices('\n').map(|(offset, _)| offset).collect();
    let mut reader = Reader { text: &text, line_ends, origins: HashMap::new() };
    let document = Document::parse(text.as_str()).map_err(|error| reader.syntax_error(&error))?;
    let root: Value = reader.table(document.as_table(), "")?;
    Ok(Tree { root, origins: reader.origins, text, file: None, note: None })
}

/// One value as typed on a command line, where text needs no quotes.
pub(super) fn parse_value(written: &str) -> Result<Value> {
    let written: &str = written.trim();
    match written.parse::<toml_edit::Value>() {
        Ok(value) => Reader { text: written, line_ends: Vec::new(), origins: HashMap::new() }.value(&value, ""),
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

    fn mark(&mut self, path: &str, span: Option<Range<usize>>) {
        if let Some(span) = span {
            self.origins.insert(path.to_owned(), Origin::Line(self.line(span)));
        }
    }

    fn table(&mut self, table: &dyn TableLike, path: &str) -> Result<Value> {
        let mut entries: Map<String, Value> = Map::new();
        for (written, item) in table.iter() {
            let name: String = tree::fold(written);
            let path: String = tree::child(path, &name);
            let span: Option<Range<usize>> = table.key(written).and_then(|key| key.span());
            if entries.contains_key(&name) {
                let error = Error::new("it is given twice, in different letter case").remedy("keep one").key(path);
                return Err(error.at_line(self.line(span.unwrap_or_default()), self.text));
            }
            self.mark(&path, span);
            let value: Value = match item {
                Item::None => continue,
                Item::Value(value) => self.value(value, &path)?,
                Item::Table(table) => self.table(table, &path)?,
                Item::ArrayOfTables(tables) => {
                    self.list(tables.iter().map(|table| (table, table.span())), &path, |r, t, p| r.table(t, p))?
                }
            };
            entries.insert(name, value);
        }
        Ok(entries.into())
    }

    fn list<T>(
        &mut self,
        items: impl Iterator<Item = (T, Option<Range<usize>>)>,
        path: &str,
        read: impl Fn(&mut Self, T, &str) -> Result<Value>,
    ) -> Result<Value> {
        let read_item = |(index, (item, span))| {
            let path: String = tree::item(path, index);
            self.mark(&path, span);
            read(self, item, &path)
        };
        items.enumerate().map(read_item).collect()
    }

    fn value(&mut self, value: &toml_edit::Value, path: &str) -> Result<Value> {
        use toml_edit::Value::{Array, Boolean, Datetime, Float, InlineTable, Integer, String};
        Ok(match value {
            String(text) => text.value().as_str().into(),
            Integer(number) => (*number.value()).into(),
            Float(number) if number.value().is_finite() => (*number.value()).into(),
            // The tree has no NaN. As text it is refused, with its key, wherever a number is due.
            Float(number) => number.value().to_string().into(),
            Boolean(flag) => (*flag.value()).into(),
            Datetime(date) => date.value().to_string().into(),
            Array(items) => self.list(items.iter().map(|item| (item, item.span())), path, Self::value)?,
            InlineTable(table) => self.table(table, path)?,
        })
    }

    fn syntax_error(&self, error: &TomlError) -> Error {
        let number: usize = self.line(error.span().unwrap_or_default()).min(self.text.lines().count().max(1));
        diagnose(error, self.text.lines().nth(number - 1).unwrap_or("")).at_line(number, self.text)
    }
}

/// Names the likely cause of a syntax error in `line`, where the parser knows only what it expected.
fn diagnose(error: &TomlError, line: &str) -> Error {
    let code: &str = line.split('#').next().unwrap_or(line).trim();
    let value: &str = code.split_once('=').map_or(code, |(_, value)| value.trim());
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
        let cause: String = format!("the character '{odd}' (U+{:04X}) is not plain text", u32::from(odd));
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

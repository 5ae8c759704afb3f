//! HTML that is safe by construction: tags come from literals alone, and all else is escaped.

use crate::io::report::plot::{Figure, Panel};

/// A piece of a page.
#[derive(Clone, Debug, Default)]
pub(super) struct Html(String);

/// Fills each `{}` of a literal with a [`Content`].
macro_rules! html {
    // Behind `concat!`, a template cannot capture a variable and so slip it past the escaping.
    ($template:literal $(, $content:expr)* $(,)?) => {
        $crate::io::report::html::markup::Html::trusted(
            format!(concat!($template) $(, $crate::io::report::html::markup::Content::markup(&$content))*)
        )
    };
}
pub(super) use html;

/// What can stand in an element or in a quoted attribute.
pub(super) trait Content {
    fn markup(&self) -> String;
}

impl Content for Html {
    fn markup(&self) -> String {
        self.0.clone()
    }
}

impl Content for str {
    fn markup(&self) -> String {
        let entities = [('&', "&amp;"), ('<', "&lt;"), ('>', "&gt;"), ('"', "&quot;"), ('\'', "&#39;"), ('\0', " ")];
        entities.iter().fold(self.to_owned(), |text, (sign, entity)| text.replace(*sign, entity))
    }
}

impl Content for String {
    fn markup(&self) -> String {
        self.as_str().markup()
    }
}

/// Data for the script, which reads it from an attribute.
impl Content for serde_json::Value {
    fn markup(&self) -> String {
        self.to_string().markup()
    }
}

/// A length in a drawing.
impl Content for f64 {
    fn markup(&self) -> String {
        format!("{self:.1}")
    }
}

impl<T: Content> Content for Option<T> {
    fn markup(&self) -> String {
        self.as_ref().map(T::markup).unwrap_or_default()
    }
}

impl<T: Content + ?Sized> Content for &T {
    fn markup(&self) -> String {
        T::markup(self)
    }
}

impl FromIterator<Html> for Html {
    fn from_iter<I: IntoIterator<Item = Html>>(pieces: I) -> Self {
        Self(pieces.into_iter().map(|piece| piece.0).collect())
    }
}

impl Html {
    /// Markup that the program wrote itself.
    pub fn trusted(markup: impl Into<String>) -> Self {
        Self(markup.into())
    }

    /// A plot within the page. Its `name` keeps its clip paths apart from those of the others.
    pub fn plot(name: &str, panels: Vec<Panel>) -> Self {
        let svg = Figure { panels, ..Figure::default() }.svg();
        let starts = ["<clipPath id=\"", "<g clip-path=\"url(#"];
        Self(starts.iter().fold(svg, |svg, start| svg.replace(start, &format!("{start}{name}"))))
    }
}

/// The width of a frame that, with its labels, fills a phone or half a page.
const NARROW: f64 = 340.0;

/// The panels of a figure as plots of their own, which stand side by side if there is room.
pub(super) fn panels(name: &str, panels: Vec<Panel>) -> Html {
    let plots = panels.into_iter().enumerate();
    let plots = plots.map(|(i, panel)| Html::plot(&format!("{name}{i}"), vec![Panel { width: NARROW, ..panel }]));
    html!("<div class=\"plots\">{}</div>", plots.collect::<Html>())
}

pub(super) fn section(id: &str, heading: &str, body: Html) -> Html {
    html!("<section id=\"{}\"><h2>{}</h2>\n{}</section>\n", id, heading, body)
}

/// A picture, and how to read it.
pub(super) fn figure(picture: Html, reading: &str) -> Html {
    html!("<figure>{}<figcaption>{}</figcaption></figure>\n", picture, reading)
}

/// A table whose first column names the rows. Without `headings` it is a list of names and values.
pub(super) fn table(headings: &[&str], rows: impl IntoIterator<Item = Vec<String>>) -> Html {
    let head: Html = headings.iter().map(|heading| html!("<th>{}</th>", heading)).collect();
    let cells = |row: Vec<String>| -> Html { row.iter().map(|cell| html!("<td>{}</td>", cell)).collect() };
    let body: Html = rows.into_iter().map(|row| html!("<tr>{}</tr>\n", cells(row))).collect();
    match headings {
        [] => html!("<table class=\"facts\">{}</table>", body),
        _ => html!("<div class=\"scroll\"><table><thead><tr>{}</tr></thead>{}</table></div>", head, body),
    }
}

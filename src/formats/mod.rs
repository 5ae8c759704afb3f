//! File formats, one a file.

mod results_json;
pub(crate) mod text;
pub(crate) mod upf;

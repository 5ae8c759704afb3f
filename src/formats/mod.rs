//! File formats, one a file.

pub(crate) mod text;
pub(crate) mod upf;

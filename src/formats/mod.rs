//! File formats, one a file.

pub(crate) mod text;

//! Each form that the readers take or refuse, on a small file.

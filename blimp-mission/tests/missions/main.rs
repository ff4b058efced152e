//! The text format, the statics, the dynamics and the binding of loaded graphs.

mod binding;
mod format;
mod properties;

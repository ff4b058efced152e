//! `graph!`, through the real macro. The obligations of the models here are tests too.
#![deny(warnings)]

mod driven;
mod plain;

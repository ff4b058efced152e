//! The consts from outside a model that a verdict rests on.

use std::collections::BTreeSet;

use blimp_lang::ir::{ForeignId, Model, Origin, Stmt};

use super::values::Values;
use crate::constants::Constants;

/// Each const that `model` reads as `NAME = value`, and then the name of each const table.
pub(crate) fn listed(model: &Model, constants: &Constants) -> Vec<String> {
    let values = Values { model, module: None };
    let mut scalars = BTreeSet::new();
    let mut tables = BTreeSet::new();
    let mut visit = |stmt: &Stmt| {
        if let Stmt::Havoc(var, Origin::Constant) = stmt
            && let Some(value) = constants.value(*var)
        {
            let variable = &model[*var];
            scalars.insert(format!("{} = {}", variable.name, values.scalar(variable.ty, value)));
        }
    };
    model.walk(&mut visit);
    for chance in model.routine.iter().flat_map(|routine| &routine.chances) {
        for stmt in chance.event.before.iter().chain(&chance.event.body) {
            stmt.walk(&mut visit);
        }
    }
    for (position, table) in model.foreign.iter().enumerate() {
        if constants.has(ForeignId(position)) {
            // Its name is the text of the read, with the indices.
            let name = table.name.split('[').next().unwrap_or_default();
            tables.insert(format!("the table {name}"));
        }
    }
    scalars.into_iter().chain(tables).collect()
}

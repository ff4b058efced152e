//! Variables and values, as the user would write them.

use std::collections::BTreeMap;

use blimp_lang::ir::{Interval, Model, Port, RealType, Scalar, Type, Var, shown};
use num_traits::ToPrimitive;

use crate::ehl::Call;
use crate::reference::reals;

/// The name of `var`, if it is a field or a local, and not the value of some expression.
pub(crate) fn name(model: &Model, var: Var) -> Option<&str> {
    let name = model[var].name.trim_start_matches("self.");
    let (first, rest) = name.split_at(name.find(['[', '.']).unwrap_or(name.len()));
    let is_word = first.starts_with(|c: char| c.is_alphabetic() || c == '_')
        && first.chars().all(|c| c.is_alphanumeric() || c == '_');
    (is_word && rest.chars().all(|c| c.is_ascii_digit() || "[].".contains(c))).then_some(name)
}

/// Prints values. `module` goes before the names of enums.
#[derive(Clone, Copy)]
pub(crate) struct Values<'a> {
    pub model: &'a Model,
    pub module: Option<&'a str>,
}

impl Values<'_> {
    pub fn scalar(self, ty: Scalar, value: i128) -> String {
        match ty {
            Scalar::Bool => (value != 0).to_string(),
            Scalar::Int(_) => value.to_string(),
            Scalar::Real(_) if value == reals::UNKNOWN => "?".to_owned(),
            Scalar::Real(_) if self.module.is_none() => shown(&reals::number(value)),
            Scalar::Real(ty) => {
                let near = reals::number(value).to_f64().unwrap_or_default();
                if ty == RealType::Fixed {
                    format!("blimp::Fixed::from_f64({near:?})")
                } else {
                    format!("{near:?}")
                }
            }
            Scalar::Enum(id) => {
                let declared = &self.model[id];
                let variant =
                    declared.variants.get(value as usize).map_or("?", |variant| &variant.0);
                self.module.map_or(variant.to_owned(), |module| {
                    format!("{module}{}::{variant}", declared.name)
                })
            }
        }
    }

    pub fn bounds(self, ty: Scalar, bounds: Interval) -> String {
        match ty {
            _ if bounds.lo == bounds.hi => self.scalar(ty, bounds.lo),
            Scalar::Int(_) => bounds.to_string(),
            _ => "?".to_owned(),
        }
    }

    /// A value of type `ty`, from the texts of its scalars.
    fn compose(ty: &Type, scalar: &mut dyn FnMut(Scalar) -> String) -> String {
        match ty {
            Type::Scalar(ty) => scalar(*ty),
            Type::Tuple(items) => {
                let items: Vec<_> = items.iter().map(|item| Self::compose(item, scalar)).collect();
                format!("({}{})", items.join(", "), if items.len() == 1 { "," } else { "" })
            }
            Type::Array(item, len) => format!(
                "[{}]",
                (0..*len).map(|_| Self::compose(item, scalar)).collect::<Vec<_>>().join(", ")
            ),
            Type::Option(payload) => {
                match (scalar(Scalar::Bool) == "false", Self::compose(payload, scalar)) {
                    (true, _) => "None".to_owned(),
                    (false, payload) => format!("Some({payload})"),
                }
            }
        }
    }

    pub fn value(self, ty: &Type, scalars: &mut impl Iterator<Item = i128>) -> String {
        Self::compose(ty, &mut |ty| self.scalar(ty, scalars.next().unwrap_or_default()))
    }

    /// Each parameter, and its value if it is modelled.
    pub fn arguments<'a>(self, ports: &'a [Port], call: &Call) -> Vec<(&'a Port, Option<String>)> {
        let scalars = &mut call.arguments.iter().copied();
        ports
            .iter()
            .map(|port| (port, port.ty.as_ref().map(|ty| self.value(ty, scalars))))
            .collect()
    }

    pub fn call(self, call: &Call) -> String {
        self.call_with(call, true)
    }

    pub fn call_without_readings(self, call: &Call) -> String {
        self.call_with(call, false)
    }

    fn call_with(self, call: &Call, readings: bool) -> String {
        let function = &self.model.functions[call.function];
        let each = |(port, value): (&Port, Option<String>)| {
            value
                .filter(|_| readings || !port.reading)
                .map_or("..".to_owned(), |value| format!("{} = {value}", port.name))
        };
        format!(
            "{}({})",
            function.name,
            self.arguments(&function.parameters, call)
                .into_iter()
                .map(each)
                .collect::<Vec<_>>()
                .join(", ")
        )
    }

    /// The fields and the locals among `bounds`, each with its text.
    pub fn named(self, bounds: impl IntoIterator<Item = (Var, Interval)>) -> Vec<(String, String)> {
        let (mut bounds, mut named): (BTreeMap<_, _>, Vec<(String, String)>) =
            (bounds.into_iter().collect(), Vec::new());
        for field in self
            .model
            .fields
            .iter()
            .filter(|field| field.vars.iter().all(|var| bounds.contains_key(var)))
            .collect::<Vec<_>>()
        {
            let mut parts = field.vars.iter().filter_map(|var| bounds.remove(var));
            named.push((
                field.name.clone(),
                Self::compose(&field.ty, &mut |ty| {
                    self.bounds(ty, parts.next().unwrap_or(Interval::BOOL))
                }),
            ));
        }
        for (var, bounds) in bounds {
            // Copies of a variable have its name.
            let chosen = Some(&*self.model[var].name)
                .filter(|text| text.starts_with("choose!") || text.starts_with("sample!"));
            let name = name(self.model, var)
                .or(chosen)
                .filter(|name| named.iter().all(|other| other.0 != *name));
            named.extend(
                name.map(|name| (name.to_owned(), self.bounds(self.model[var].ty, bounds))),
            );
        }
        named
    }

    pub fn world(self, values: impl IntoIterator<Item = (Var, i128)>) -> String {
        list(&self.named(values.into_iter().map(|(var, value)| (var, Interval::point(value)))))
    }
}

pub(super) fn list(named: &[(String, String)]) -> String {
    named.iter().map(|(name, value)| format!("{name} = {value}")).collect::<Vec<_>>().join(", ")
}

/// A list with commas, in lines of about `width`.
pub(super) fn wrapped(items: impl Iterator<Item = String>, width: usize) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for item in items {
        match lines.last_mut() {
            Some(line) if line.len() + item.len() < width => *line += &format!(", {item}"),
            last => {
                last.into_iter().for_each(|line| line.push(','));
                lines.push(item);
            }
        }
    }
    lines
}

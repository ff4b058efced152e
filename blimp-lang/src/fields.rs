//! The fields of a controller.

use std::rc::Rc;

use quote::ToTokens;

use crate::diagnostics::{At, Diagnostics};
use crate::ir::{Interval, Scalar, Type};
use crate::limits::{HIDDEN_WIDTH, OBSERVABLE_WIDTH};
use crate::syntax::attributes::Marker;
use crate::syntax::scope::{Scope, is_conditional, is_derived};
use crate::syntax::{peel, types};
use crate::tree::{Field, Restored};

/// The range in `#[hidden(RANGE)]`, if one is given and it is valid.
pub(crate) fn declared_range(
    attr: &syn::Attribute,
    scope: &Rc<Scope>,
    owner: Option<&str>,
    errors: &mut Diagnostics,
) -> Option<Interval> {
    if matches!(attr.meta, syn::Meta::Path(_)) {
        return None;
    }
    let written = errors.parsed(attr.parse_args::<syn::Expr>())?;
    let named = match peel(&written) {
        syn::Expr::Path(path) => scope.definition(&path.path, owner),
        _ => None,
    };
    let message = match peel(named.as_ref().unwrap_or(&written)) {
        syn::Expr::Range(range) if range.start.is_some() && range.end.is_some() => {
            match scope.range(range, owner) {
                Some(range) if range.lo <= range.hi => return Some(range),
                Some(_) => "this range is empty: give the least value first",
                None => {
                    "the macro must know this range, and it can read only what is inside the model: \
                 use literals, or consts declared in the model and built from literals and operators"
                }
            }
        }
        _ => "`#[hidden(..)]` takes a range with both ends, as in `#[hidden(0..=100)]`",
    };
    errors.error(&written, message);
    None
}

/// Why `range` cannot be declared for a value of type `ty`, if it cannot.
pub(crate) fn range_misfit(ty: &Type, range: Interval) -> Option<String> {
    let ints: Vec<_> = (ty.scalars("").into_iter())
        .filter_map(|(_, scalar)| Type::Scalar(scalar).as_int())
        .collect();
    if ty.has_option() && !range.contains(0) {
        return Some(
            "the range of an `Option` must have 0, which is how `None` is stored: widen it"
                .to_owned(),
        );
    }
    if ints.is_empty() {
        return Some("only integers have a range: write `#[hidden]`".to_owned());
    }
    let small = ints.iter().find(|ty| !range.within(ty.range()))?;
    Some(format!(
        "the range {range} does not fit in `{}`: narrow it, or widen the type",
        small.name()
    ))
}

pub(crate) fn read(
    item: &syn::ItemStruct,
    scope: &Rc<Scope>,
    weighted: bool,
    errors: &mut Diagnostics,
) -> Vec<Field> {
    let owner = item.ident.to_string();
    let generics: Vec<_> = (item.generics.type_params().map(|p| p.ident.to_string()))
        .chain(item.generics.const_params().map(|p| p.ident.to_string()))
        .collect();
    let modelled = |ty: &syn::Type| {
        scope.ty(ty, Some(&owner)).filter(|_| !crate::syntax::mentions(ty, &generics))
    };
    let mut fields = Vec::new();
    for syntax in &item.fields {
        let Some(name) = &syntax.ident else { continue };
        for attr in &syntax.attrs {
            if let Some(marker) = Marker::of(attr).filter(|marker| *marker != Marker::Hidden) {
                errors.error(attr, marker.misplaced());
            }
        }
        let mut markers = Marker::Hidden.among(&syntax.attrs);
        let marker = markers.next();
        if let Some(second) = markers.next() {
            errors.error(second, "`#[hidden]` is given twice: remove one");
        }
        let conditional = is_conditional(&syntax.attrs);
        let range = marker.and_then(|attr| declared_range(attr, scope, Some(&owner), errors));
        let ty = match marker {
            Some(attr) if conditional => {
                errors.error(
                    attr,
                    "blimp cannot tell whether a `#[cfg]` holds: put it on the whole module",
                );
                None
            }
            Some(attr) => hidden_type(syntax, modelled(&syntax.ty), attr, range, errors),
            None => {
                let is_private = matches!(syntax.vis, syn::Visibility::Inherited);
                let real = types::real(&syntax.ty)
                    .filter(|_| weighted && is_private)
                    .map(|ty| Type::Scalar(Scalar::Real(ty)));
                modelled(&syntax.ty)
                    .or(real)
                    .filter(|ty| ty.width() <= OBSERVABLE_WIDTH && !conditional)
            }
        };
        if !matches!(syntax.vis, syn::Visibility::Inherited) && (marker.is_some() || ty.is_some()) {
            let message = if marker.is_some() {
                format!(
                    "`{name}` is hidden, so it cannot be `pub`: remove `pub`, and add a method \
                     that asks about it with `infer!`"
                )
            } else {
                format!(
                    "`{name}` is a modelled field, so it cannot be `pub`: only the controller's \
                     methods may change it. Remove `pub`, and add a method that returns it"
                )
            };
            errors.error(&syntax.vis, message);
        }
        let is_copy = |ty: &syn::Type| match modelled(ty) {
            Some(Type::Scalar(Scalar::Enum(id))) => {
                is_derived("Copy", &scope.enums.borrow().declaration(id).attrs)
            }
            other => other.is_some(),
        };
        fields.push(Field {
            name: name.clone(),
            syntax: syntax.ty.clone(),
            conditions: syntax
                .attrs
                .iter()
                .filter(|attr| attr.path().is_ident("cfg"))
                .map(ToTokens::to_token_stream)
                .collect(),
            at: marker.map_or_else(|| At::of(name), At::of),
            hidden: marker.is_some(),
            restored: if marker.is_some() {
                Restored::Never
            } else if ty.is_some() || scope.is_plain(&syntax.ty, &is_copy) {
                Restored::Always
            } else if may_be_plain(&syntax.ty, scope, &generics) {
                Restored::IfPlain
            } else {
                Restored::Never
            },
            ty,
            range,
        });
    }
    fields
}

/// Whether `ty` would be made of primitives, if the names from outside in it were aliases of them.
fn may_be_plain(ty: &syn::Type, scope: &Rc<Scope>, generics: &[String]) -> bool {
    let is_from_outside = |ty: &syn::Type| match types::named(ty) {
        Some((path, _)) => !scope.declares_type(path),
        None => matches!(types::peel(ty), syn::Type::Path(_) | syn::Type::Macro(_)),
    };
    let may_be_primitive = |ty: &syn::Type| is_from_outside(ty) || scope.ty(ty, None).is_some();
    !crate::syntax::mentions(ty, generics) && scope.is_plain(ty, &may_be_primitive)
}

fn hidden_type(
    field: &syn::Field,
    ty: Option<Type>,
    attr: &syn::Attribute,
    range: Option<Interval>,
    errors: &mut Diagnostics,
) -> Option<Type> {
    let Some(ty) = ty else {
        let message = "this type cannot be hidden: use `bool`, an integer of up to 32 bits, a \
                       fieldless enum declared in this module, or an array of them whose length \
                       is a literal or a const of this module";
        errors.error(&field.ty, message);
        return None;
    };
    if ty.width() > HIDDEN_WIDTH {
        let message = format!("a hidden field holds at most {HIDDEN_WIDTH} values: model fewer");
        errors.error(&field.ty, message);
        return None;
    }
    let ints =
        || (ty.scalars("").into_iter()).filter_map(|(_, scalar)| Type::Scalar(scalar).as_int());
    let message = match range {
        Some(range) if range.bits() > 32 => "a hidden field has at most 32 bits: narrow the range".to_owned(),
        Some(range) => range_misfit(&ty, range).unwrap_or_default(),
        None if ints().next().is_some() && matches!(attr.meta, syn::Meta::Path(_)) => {
            "a hidden integer needs a range: write `#[hidden(0..=100)]`, with the values that it can take".to_owned()
        }
        None => String::new(),
    };
    if !message.is_empty() {
        errors.error(attr, message);
    }
    Some(ty)
}

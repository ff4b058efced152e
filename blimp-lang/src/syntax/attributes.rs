//! The attributes that blimp reads, and removes.

use syn::parse::{Parse, ParseStream};
use syn::{Attribute, Token};

/// One of blimp's attributes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Marker {
    Hidden,
    Invariant,
    Requires,
    Ensures,
    Bound,
}

impl Marker {
    /// Which of them `attribute` is, if any.
    #[must_use]
    pub fn of(attribute: &Attribute) -> Option<Self> {
        Some(match attribute.path().get_ident()?.to_string().as_str() {
            "hidden" => Self::Hidden,
            "invariant" => Self::Invariant,
            "requires" => Self::Requires,
            "ensures" => Self::Ensures,
            "bound" => Self::Bound,
            _ => return None,
        })
    }

    /// Those of `attributes` that are this one.
    pub fn among(self, attributes: &[Attribute]) -> impl Iterator<Item = &Attribute> {
        attributes.iter().filter(move |a| Self::of(a) == Some(self))
    }

    /// Removes all of blimp's attributes.
    pub fn strip(attributes: &mut Vec<Attribute>) {
        attributes.retain(|attribute| Self::of(attribute).is_none());
    }

    pub(crate) fn misplaced(self) -> &'static str {
        match self {
            Self::Hidden => "`#[hidden]` goes on a field of the controller, or on a `let`",
            Self::Invariant => "`#[invariant]` goes on the controller's struct, or on a loop",
            Self::Requires => "`#[requires]` goes on a method of the controller, or on a program",
            Self::Ensures => "`#[ensures]` goes on a method of the controller, or on a program",
            Self::Bound => "`#[bound]` goes on a loop",
        }
    }
}

/// Removes all of blimp's attributes from what it visits.
pub(crate) struct Unmark;

impl syn::visit_mut::VisitMut for Unmark {
    fn visit_attributes_mut(&mut self, attrs: &mut Vec<Attribute>) {
        Marker::strip(attrs);
    }
}

/// The argument of a specification: `query` or `name = query`.
pub struct Claim {
    /// The name of its obligation.
    pub name: Option<syn::Ident>,
    /// What it says.
    pub query: syn::Expr,
}

impl Parse for Claim {
    fn parse(input: ParseStream) -> syn::Result<Self> {
        let mut name = None;
        if input.peek(syn::Ident) && input.peek2(Token![=]) && !input.peek2(Token![==]) {
            name = Some(input.parse()?);
            input.parse::<Token![=]>()?;
        }
        let query = input.parse()?;
        input.parse::<Option<Token![,]>>()?;
        Ok(Self { name, query })
    }
}

//! What a model reads from outside, as Rust that a test evaluates for the prover.
//!
//! A name in capitals may also be a `static`. Its own bytes cannot change, unless it is `mut`, which
//! only `unsafe` code can read, or has cells, which only methods can. But a `Deref` is a method too,
//! as that of `LazyLock`. So a test asks rustc for the type at each step of a path, and where one
//! could run the user's code it gives the prover no value.

use proc_macro2::TokenStream;
use quote::quote;

use super::place::accesses;
use super::{Lowerer, Value};
use crate::ir::{Expr, ForeignId, Origin, Type, Var};
use crate::syntax::text::text;
use crate::syntax::types::Failure;
use crate::tree::{Kind, Node};

/// A variable or a table, and the Rust that reads it.
pub(super) struct Constant<Id> {
    pub id: Id,
    /// A `bool` that says whether it is constant after all.
    pub test: TokenStream,
    pub value: TokenStream,
}

impl Lowerer<'_> {
    /// Whether `node` is a const from outside, or a member of one, and a test can name it.
    pub(super) fn is_constant(&self, node: &Node) -> bool {
        !node.any(|part| !matches!(part.kind, Kind::Outside { constant: true } | Kind::Member(..)))
    }

    /// A `bool` that says whether only Rust's own code runs on the way to `place`, and, if it
    /// `is_measured`, on the way to its length.
    pub(super) fn is_plain_path(&self, place: &Node, is_measured: bool) -> TokenStream {
        let rt = &self.rt;
        let probe = |path: &TokenStream| quote!(#rt::probe::Probe::of_place(|| ::core::option::Option::Some(&#path)));
        let (mut path, mut tests) = (place.base().tokens.clone(), Vec::new());
        for access in accesses(place) {
            let ty = probe(&path);
            if let Kind::Member(_, member) = &access.kind {
                tests.push(quote!(if #ty.is_reference() { !#ty.refers_to_deref() } else { !#ty.has_deref() }));
                path.extend(quote!(.#member));
            } else {
                tests.push(quote!(#ty.is_collection()));
                path = quote!((*#path.get(0_usize)?));
            }
        }
        if is_measured {
            let ty = probe(&path);
            tests.push(quote!(#ty.is_collection()));
        }
        quote!(true #(&& (#tests))*)
    }

    /// The model of `rust`, which has type `ty` and depends on `source` alone.
    pub(super) fn unseen(&mut self, source: &Node, ty: &Type, rust: &TokenStream) -> Value {
        self.unseen_if(source, ty, rust, false)
    }

    /// The same for the length of `source`.
    pub(super) fn unseen_length(&mut self, source: &Node, ty: &Type, rust: &TokenStream) -> Value {
        self.unseen_if(source, ty, rust, true)
    }

    fn unseen_if(
        &mut self,
        source: &Node,
        ty: &Type,
        rust: &TokenStream,
        is_measured: bool,
    ) -> Value {
        if !self.is_constant(source) {
            return self.havoc(&text(rust), ty, Origin::Rust);
        }
        let value = self.havoc(&text(rust), ty, Origin::Constant);
        let test = self.is_plain_path(source, is_measured);
        for (scalar, part) in value.iter().zip(self.scalars(|scalars| scalars.split(ty, rust))) {
            scalar.reads(&mut |id| {
                self.const_values.push(Constant {
                    id,
                    test: test.clone(),
                    value: quote!(#part as i128),
                });
            });
        }
        value
    }

    /// What rustc answers to `question`, a `bool` that a test can evaluate.
    pub(super) fn ask_rustc(&mut self, name: &str, question: &TokenStream) -> Expr {
        let answer = self.havoc(name, &Type::BOOL, Origin::Constant).pop().unwrap_or(Expr::FALSE);
        answer.reads(&mut |id| {
            self.const_values.push(Constant {
                id,
                test: quote!(true),
                value: quote!((#question) as i128),
            });
        });
        answer
    }

    /// Whether the function returns a `Result`.
    pub(super) fn returns_result(&mut self) -> Expr {
        let (sig, context) = (self.input.sig, self.input.context);
        match (self.input.failure, &sig.output) {
            (Failure::Foreign | Failure::Convertible | Failure::Ours, _) => Expr::TRUE,
            (Failure::Unseen, syn::ReturnType::Type(_, ty))
                if context.can_name_in_tests(ty, sig)
                    && Failure::Unseen.may_be_undone(sig, &context.borrowers) =>
            {
                let rt = &self.rt;
                let question = quote!(#rt::probe::Probe::<#ty>::NEW.is_result());
                self.ask_rustc(&format!("`{}` is a `Result`", text(ty)), &question)
            }
            // Every exit then counts as success, which only adds runs.
            (Failure::Unseen | Failure::Never, _) => Expr::FALSE,
        }
    }

    pub(super) fn export_constants(&self, constants: &mut crate::Constants) {
        let (rt, conditions) = (&self.rt, self.input.conditions);
        let entry = |id: usize, test: &TokenStream, value: &TokenStream| {
            quote!(#conditions {
                use #rt::probe::Otherwise as _;
                if #test { ::core::option::Option::Some((#id, #value)) } else { ::core::option::Option::None }
            })
        };
        for Constant { id: Var(id), test, value } in &self.const_values {
            constants.values.push(entry(*id, test, value));
        }
        for Constant { id: ForeignId(id), test, value } in &self.const_tables {
            constants.tables.push(entry(*id, test, &quote!((#value) as #rt::Reader)));
        }
    }
}

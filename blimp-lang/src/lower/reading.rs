//! `observe!`, and where its reading comes from.

use proc_macro2::TokenStream;
use quote::quote;

use super::{Code, Lowerer, Side, Value};
use crate::ir::{Cause, Cue, Expr, Origin, Reading, SiteId, Source, Stmt, Type};
use crate::syntax::text::text;
use crate::template::{self, private, twin};
use crate::tree::Node;

impl Lowerer<'_> {
    /// The reading is taken first, so that the steps that model it are not split around a call.
    pub(super) fn observe(&mut self, node: &Node, modelled: &Node, reading: &Node) -> Code {
        let (ty, from, first) = (self.hidden_type(modelled), self.open.len(), self.readings.len());
        self.readings.resize(first + ty.width(), None);
        let (label, name) = (text(&reading.tokens), private("reading"));
        let mut values = None;
        let (rust, seen) = if self.input.twin.is_some() {
            let own = self.own_reading(reading, &ty, first);
            let values = values.insert(self.hidden(modelled));
            (self.simulated(node, values, own, (&ty, first)), self.havoc(&label, &ty, Origin::Rust))
        } else {
            self.observable_as(reading, &ty)
        };
        let seen = self.snapshot(Side::Controller, reading, &ty, seen);
        let spelled = self.scalars(|scalars| scalars.spell(&ty));
        self.rust.extend(quote!(let #name: #spelled = #rust;));
        let registers = self.registers(&label, &ty, &quote!(#name), seen.clone());
        let values = values.unwrap_or_else(|| self.hidden(modelled));
        let parts = ty.scalars(&label).into_iter().zip(values).zip(registers).zip(&seen);
        for (at, ((((label, scalar), value), reading), seen)) in (first..).zip(parts) {
            let site = self.site(Cause::Reading(scalar), &node.tokens);
            self.readings[at] = Some(self.described(site, label, &value, seen));
            self.stmts.push(Stmt::Observe { value, reading, site });
        }
        self.forget(from, &[]);
        Code { rust: quote!(#name), value: Some(seen) }
    }

    fn described(&self, site: SiteId, label: String, value: &Expr, seen: &Expr) -> Reading {
        let ports = || self.parameters.iter().filter(|port| port.reading);
        let source = match seen {
            Expr::Const(_) => Source::Fixed,
            Expr::Var(var) => Some(self.copies.get(var).unwrap_or(var))
                .filter(|var| ports().any(|port| port.vars.contains(var)))
                .map_or(Source::Computed, |var| Source::Parameter(*var)),
            _ => Source::Computed,
        };
        let mut taken = self.parameters.iter().flat_map(|port| &port.vars);
        let name = match source {
            Source::Parameter(var) => self.model[var].name.clone(),
            _ if taken.any(|var| self.model[*var].name == label) => format!("observe!({label})"),
            _ => label,
        };
        Reading { site, name, source, range: self.model.range_of(value) }
    }

    /// An `Option` of the reading as the controller computes it, if a twin may need that.
    fn own_reading(&mut self, reading: &Node, ty: &Type, first: usize) -> Option<TokenStream> {
        let twin = self.input.twin?;
        let feeds = twin.feeds.get(first..first + ty.width())?;
        if !feeds.iter().any(|feed| feed.is_computable) {
            return None;
        }
        let (from, play, own) = (self.stmts.len(), twin::play(), private(&format!("own{first}")));
        let mut arms = [self.path(reading, |this| this.observable_as(reading, ty).0)];
        let is_forced = feeds.iter().any(|feed| feed.source == Source::Fixed);
        let positions = first..first + ty.width();
        let test = quote!(#is_forced #(|| #play.computes(#positions))*);
        let (test, before) = self.fork_on(from, test, &mut arms, &[]);
        let ([arm], goes) = (arms, self.any_bool(reading));
        self.stmts.push(Stmt::If(goes, arm.stmts, Vec::new()));
        let (rust, spelled) = (arm.rust, self.scalars(|scalars| scalars.spell(ty)));
        self.rust.extend(quote! {
            #before
            let #own: ::core::option::Option<#spelled> =
                if #test { ::core::option::Option::Some(#rust) } else { ::core::option::Option::None };
        });
        Some(quote!(#own))
    }

    /// The reading that a twin takes: `values` in the true world, or else what its host gives.
    fn simulated(
        &mut self,
        node: &Node,
        values: &Value,
        own: Option<TokenStream>,
        (ty, first): (&Type, usize),
    ) -> TokenStream {
        let (play, truth, value, error) =
            (twin::play(), private("truth"), private("value"), private("error"));
        let cue = self.cue(Cue::Read(values.clone()));
        let site = self.site(Cause::Assumption, &node.tokens);
        let site = template::site_with(&quote!(Excluded), &self.model[site], &self.rt);
        let fail = template::fail(&quote!(#error));
        let parts = self.scalars(|scalars| scalars.numbers(ty, &quote!((*#value))));
        let each = |(at, part): (usize, &TokenStream)| {
            let own = own.as_ref().map_or(
                quote!(::core::option::Option::None),
                |own| quote!(#own.as_ref().map(|#value| #part)),
            );
            let index = first + at;
            quote!(match #play.read(#index, #truth[#at], #own, #site) {
                ::core::result::Result::Ok(#value) => #value,
                ::core::result::Result::Err(#error) => #fail,
            })
        };
        let (read, count) = (parts.iter().enumerate().map(each), parts.len());
        let joined = self.scalars(|scalars| scalars.read(ty, &quote!(#value), 0));
        quote!({
            let #truth: [i128; #count] = #cue;
            let #value: [i128; #count] = [#(#read),*];
            #joined
        })
    }
}

//! What only the twin of a function has, which a simulator runs: cues for the true world, and the
//! steps of a program.

use proc_macro2::TokenStream;
use quote::quote;

use super::Lowerer;
use super::sync::{Catch, Path, has_steps};
use crate::ir::{Cue, Scalar, Source, Stmt, Type};
use crate::template::{self, private, twin};
use crate::tree::{LocalId, Node};

/// How a twin differs from its function.
pub(crate) struct Twin<'a> {
    /// One for each of the function's readings.
    pub feeds: &'a [Feed],
    /// The locals of the parameters that its caller does not give, each with its type and its
    /// position among the arguments if the readings come to fill it.
    pub withheld: Vec<(LocalId, Option<(Type, usize)>)>,
    /// Whether it can return a `blimp::Error`. If not, it leaves the true world alone.
    pub raises: bool,
    /// The type of its result.
    pub result: Option<&'a syn::Type>,
    /// The hidden locals of a program that are shown.
    pub shown: Option<&'a [(LocalId, Type)]>,
}

/// How a twin gets a reading in a replay.
pub(crate) struct Feed {
    pub source: Source,
    pub ty: Scalar,
    /// Whether it has the code that computes it.
    pub is_computable: bool,
}

impl Lowerer<'_> {
    pub(super) fn cue(&mut self, cue: Cue) -> TokenStream {
        let (point, hole) = self.point();
        self.stmts.push(Stmt::Cue(point, cue));
        hole
    }

    /// The true world cannot put off an arm that takes a reading, so it catches up at both ends of
    /// each. Returns what goes before the branch.
    pub(super) fn cue_arms(&mut self, arms: &mut [Path]) -> Option<TokenStream> {
        let has_cue = |arm: &Path| Stmt::any(&arm.stmts, |stmt| matches!(stmt, Stmt::Cue(..)));
        if !arms.iter().any(has_cue) {
            return None;
        }
        for arm in arms.iter_mut().filter(|arm| has_steps(&arm.stmts)) {
            let (stmts, cue) = self.nested(|this| this.cue(Cue::Move));
            arm.stmts.extend(stmts);
            arm.rust = self.after(&arm.rust, &cue);
        }
        let cue = self.cue(Cue::Move);
        Some(quote!(#cue;))
    }

    /// Statements that show the belief and the true world of a program.
    pub(super) fn show(&mut self) -> Option<TokenStream> {
        let shown = self.input.twin.filter(|twin| twin.raises)?.shown?;
        let values = |(local, ty): &(LocalId, Type)| {
            let value = self.bindings[local.0].value.as_ref();
            (0..ty.width()).map(move |at| value?.get(at).cloned())
        };
        let values = shown.iter().flat_map(values).collect();
        let (sync, cue) = (self.sync(Catch::All), self.cue(Cue::Show(values)));
        Some(quote!(#sync; #cue;))
    }

    /// Starts a round of the observable loop `node`. Unless it `is_unrolled`, it may never end, so
    /// a twin asks whether to go on.
    pub(super) fn round(&mut self, node: &Node, is_unrolled: bool) {
        let is_counted = node.uses_belief() && self.input.twin.is_some_and(|twin| twin.raises);
        let show = if is_counted && self.loops == 0 { self.show() } else { None };
        let is_step = show.is_some();
        if is_step || is_counted && !is_unrolled {
            let (play, error) = (twin::play(), private("error"));
            let fail = template::fail(&quote!(#error));
            self.rust.extend(quote! {
                #show
                if let ::core::result::Result::Err(#error) = #play.round(#is_step) { #fail; }
            });
        }
    }

    /// Lowers the body of an observable loop.
    pub(super) fn loop_body(&mut self, body: &Node) {
        self.loops += 1;
        self.discard(body);
        self.loops -= 1;
    }
}

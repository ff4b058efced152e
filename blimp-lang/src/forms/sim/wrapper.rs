//! Prints the functions of a `Sim`, and the signatures of the twins that they call.

use proc_macro2::{Group, Ident, TokenStream, TokenTree};
use quote::{ToTokens, format_ident, quote};

use super::signature::{Parameter, Signature, brief};
use super::{Builder, Entry};
use crate::ir::FunctionKind;
use crate::syntax::types;
use crate::template::{self, Hole, Template, private, twin};

/// `tokens`, with `ty` for each `Self`.
fn without_self(tokens: TokenStream, ty: &TokenStream) -> TokenStream {
    let (mut tokens, mut out) = (tokens.into_iter().peekable(), TokenStream::new());
    while let Some(token) = tokens.next() {
        let is_owner = matches!(tokens.peek(), Some(TokenTree::Punct(next)) if next.as_char() == ':' && next.spacing() == proc_macro2::Spacing::Joint);
        out.extend(match token {
            TokenTree::Ident(word) if word == "Self" && is_owner => quote!(<#ty>),
            TokenTree::Ident(word) if word == "Self" => ty.clone(),
            TokenTree::Group(group) => {
                Group::new(group.delimiter(), without_self(group.stream(), ty)).to_token_stream()
            }
            other => other.into(),
        });
    }
    out
}

/// What a wrapper calls a parameter.
fn name(at: usize, parameter: &Parameter) -> Ident {
    match &*parameter.syntax.pat {
        syn::Pat::Ident(pattern) => pattern.ident.clone(),
        _ => private(&format!("argument{at}")),
    }
}

impl Signature {
    fn given(&self) -> impl Iterator<Item = (Ident, &Parameter)> {
        let given = self.parameters.iter().enumerate().filter(|own| own.1.is_given);
        given.map(|(at, parameter)| (name(at, parameter), parameter))
    }

    fn can_repeat(&self) -> bool {
        self.given().all(|(_, own)| own.cells.is_some() || brief(&own.syntax.ty).is_some())
    }

    /// `::<..>`, with its own type and const parameters.
    fn turbofish(&self) -> TokenStream {
        let names = self.sig.generics.params.iter().filter_map(|param| match param {
            syn::GenericParam::Type(param) => Some(&param.ident),
            syn::GenericParam::Const(param) => Some(&param.ident),
            syn::GenericParam::Lifetime(_) => None,
        });
        quote!(::<#(#names),*>)
    }

    /// The head of a function `name` that has `first` before the given parameters. `own` is what
    /// `Self` meant.
    fn head(
        &self,
        name: &Ident,
        first: &TokenStream,
        own: &TokenStream,
        output: &TokenStream,
    ) -> TokenStream {
        let syn::Signature { asyncness, generics, .. } = &self.sig;
        let (bounds, inputs) = (
            &generics.where_clause,
            self.given().map(|(name, own)| {
                let ty = &own.syntax.ty;
                quote!(#name: #ty)
            }),
        );
        let [start, bounds] = [quote!(#generics(#first #(#inputs),*)), quote!(#bounds)]
            .map(|part| without_self(part, own));
        quote!(#asyncness fn #name #start #output #bounds)
    }

    /// The return type of a constructor, with the `Sim` in place of the controller.
    fn built(output: TokenStream) -> TokenStream {
        let mut output = syn::parse2(output).unwrap_or(syn::ReturnType::Default);
        if let syn::ReturnType::Type(_, ty) = &mut output {
            **ty = types::peel(ty).clone();
            if let syn::Type::Path(result) = &mut **ty
                && let Some(syn::PathArguments::AngleBracketed(list)) =
                    result.path.segments.last_mut().map(|last| &mut last.arguments)
                && let Some(first) =
                    list.args.iter_mut().find(|own| matches!(own, syn::GenericArgument::Type(_)))
            {
                *first = syn::parse_quote!(Self);
            }
        }
        output.to_token_stream()
    }
}

impl Builder<'_> {
    /// The twin of the entry, if it has one, and the name that its wrapper calls.
    fn twin(&self, entry: &Entry, code: &mut Template) -> (Option<TokenStream>, Ident) {
        let Signature { sig, conditions, parameters, .. } = &entry.signature;
        let Some(index) = entry.twin else { return (None, sig.ident.clone()) };
        let syn::Signature { asyncness, generics, output, .. } = sig;
        let (name, play, body) =
            (format_ident!("__twin{index}"), twin::play(), code.hole(Hole::Body(index)));
        let (receiver, bounds) = (sig.receiver().into_iter(), &generics.where_clause);
        let inputs = parameters.iter().filter(|own| own.is_taken()).map(|own| &own.syntax);
        let twin = quote! {
            #conditions #[inline]
            #asyncness fn #name #generics(#(#receiver,)* #play: &mut __Play<'_>, #(#inputs),*) #output #bounds { #body }
        };
        (Some(twin), name)
    }

    /// Statements that make the call, and leave a `result` and a `play`. `callee` is a path, or a
    /// receiver and a name. `after` follows success, with a reference to the `value`.
    fn call(&self, index: usize, [stage, truth, callee, after]: [TokenStream; 4]) -> TokenStream {
        let (rt, Entry { signature, twin, .. }) =
            (self.context.options.runtime(), &self.entries[index]);
        let (play, result, value, error) =
            (twin::play(), private("result"), private("value"), private("error"));
        let (mut numbers, mut arguments) =
            (Vec::new(), Vec::from_iter(twin.map(|_| quote!(&mut #play))));
        let mut rebuilt = TokenStream::new();
        for (at, parameter) in
            signature.parameters.iter().enumerate().filter(|own| own.1.is_taken())
        {
            let name = name(at, parameter);
            let Some((ty, first)) = &parameter.cells else {
                arguments.push(quote!(#name));
                continue;
            };
            let (own, lent) =
                (private(&format!("rebuilt{at}")), brief(&parameter.syntax.ty).map(|_| quote!(&)));
            let place = if lent.is_some() { quote!((*#name)) } else { quote!(#name) };
            self.scalars(|scalars| {
                numbers.extend(if parameter.is_given {
                    scalars.numbers(ty, &place)
                } else {
                    vec![quote!(0); ty.width()]
                });
                let (spelled, value) =
                    (scalars.spell(ty), scalars.read(ty, &quote!(#play.arguments), *first));
                rebuilt.extend(quote!(let #own: #spelled = #value;));
            });
            arguments.push(quote!(#lent #own));
        }
        let (turbofish, waits) =
            (signature.turbofish(), signature.sig.asyncness.map(|_| quote!(.await)));
        let mut call = quote!(#callee #turbofish(#(#arguments),*) #waits);
        if signature.raises {
            call = quote!(match #play.enter() {
                ::core::result::Result::Ok(()) => #call,
                ::core::result::Result::Err(#error) => ::core::result::Result::Err(::core::convert::From::from(#error)),
            });
        }
        let cells = signature
            .result
            .iter()
            .flat_map(|ty| self.scalars(|scalars| scalars.numbers(ty, &quote!((*#value)))));
        let can_repeat = signature.can_repeat();
        let done =
            quote!({ #after #play.end(::core::result::Result::Ok(&[#(#cells),*]), #can_repeat) });
        let again = if signature.fallible {
            quote!(match &#result {
                ::core::result::Result::Ok(#value) => #done,
                ::core::result::Result::Err(#error) => {
                    use #rt::sim::{ByDebug as _, ByDisplay as _, ByError as _, ByNothing as _};
                    #play.end(::core::result::Result::Err((&&&&#rt::sim::Told(#error)).message()), #can_repeat)
                }
            })
        } else {
            quote!({ let #value = &#result; #done })
        };
        let ends = if can_repeat {
            quote!(if !#again { break #result; })
        } else {
            quote!(#again; break #result;)
        };
        quote! {
            let mut #play = __Play::new(#stage, &__SCHEMA, (#index, &__SCHEMA.functions[#index]), &#truth, &[#(#numbers),*]);
            let #result = loop {
                #play.begin();
                #rebuilt
                let #result = #call;
                #ends
            };
        }
    }

    /// A statement that deals with a claim that the call has broken.
    fn tell(signature: &Signature) -> TokenStream {
        let (play, error) = (twin::play(), private("error"));
        let fail = template::fail(&quote!(#error));
        match signature.raises {
            true => quote!(if let ::core::option::Option::Some(#error) = #play.broken() { #fail; }),
            false => quote!(#play.put_off();),
        }
    }

    /// A loop that makes the calls that the host of `sim` asks for, for as long as it can.
    fn follow(&self, home: &syn::ItemImpl, sim: &Ident) -> TokenStream {
        let header = |home: &syn::ItemImpl| {
            let (generics, ty, bounds) =
                (&home.generics, &home.self_ty, &home.generics.where_clause);
            quote!(#generics #ty #bounds).to_string()
        };
        let arms = self.entries.iter().enumerate().filter_map(|(index, Entry { signature, home: own, .. })| {
            let Signature { sig, conditions, kind, .. } = signature;
            let own = &own.as_ref()?.0;
            let is_plain = sig.asyncness.is_none() && sig.generics.params.iter().all(|own| matches!(own, syn::GenericParam::Lifetime(_)));
            (kind.has_receiver() && is_plain && header(own) == header(home)).then_some(())?;
            // The host replaces these.
            let any = |(_, parameter): (_, &Parameter)| {
                let (ty, lent) = (&parameter.cells.as_ref()?.0, brief(&parameter.syntax.ty).map(|_| quote!(&)));
                let value = self.scalars(|scalars| scalars.join(ty, &mut std::iter::repeat(quote!(0_i128))));
                Some(quote!(#lent #value))
            };
            let (name, attrs, arguments) = (&sig.ident, &own.attrs, signature.given().map(any).collect::<Option<Vec<_>>>()?);
            Some(quote!(#(#attrs)* #conditions ::core::option::Option::Some(#index) => { let _ = #sim.#name(#(#arguments),*); }))
        });
        let rt = self.context.options.runtime();
        quote!(loop { match #rt::sim::Host::next(&#sim.host) { #(#arms)* _ => break } })
    }

    /// The twin and the wrapper of a controller's function, each in its `impl`.
    pub(super) fn method(
        &self,
        index: usize,
        is_generic: bool,
        code: &mut Template,
    ) -> TokenStream {
        let (rt, entry) = (self.context.options.runtime(), &self.entries[index]);
        let (signature, Some((home, vis))) = (&entry.signature, &entry.home) else {
            return quote!();
        };
        let (Signature { sig, conditions, .. }, (twin, callee)) =
            (signature, self.twin(entry, code));
        let (syn::ItemImpl { attrs, generics, self_ty, .. }, bounds) =
            (home, &home.generics.where_clause);
        let (play, result, value, stage) =
            (twin::play(), private("result"), private("value"), private("stage"));
        let (world, tell) =
            (self.world(&quote!(World), &quote!(#play.truth)), Self::tell(signature));
        let output = without_self(sig.output.to_token_stream(), &self_ty.to_token_stream());
        let (first, output, body) = if signature.kind == FunctionKind::Constructor {
            let (seed, sim, each, belief) =
                (private("seed"), private("sim"), twin::each(), template::belief_field());
            let pick = signature
                .delegates
                .then(|| quote!(#play.pick(|#result| #each(&#value.#belief, #result));));
            let after = quote!(#pick #value.__watch(&mut #play););
            let (call, follow) = (
                self.call(
                    index,
                    [
                        quote!((&#stage.0, &#stage.1)),
                        quote!([]),
                        quote!(<#self_ty>::#callee),
                        after,
                    ],
                ),
                self.follow(home, &sim),
            );
            let body = quote! {
                let #stage = (#rt::sim::Source::into_host(#seed), #rt::sim::Untold::default());
                #call
                #tell
                let #value = #world;
                let mut #sim = Self { controller: #result?, truth: #value, host: #stage.0, untold: #stage.1 };
                #follow
                ::core::result::Result::Ok(#sim)
            };
            (quote!(#seed: impl #rt::sim::Source<Host = __H>,), Signature::built(output), body)
        } else {
            let truth = self.hidden.iter().flat_map(|(name, ty)| {
                self.scalars(|scalars| scalars.numbers(ty, &quote!(self.truth.#name)))
            });
            let changes = signature.kind == FunctionKind::Method;
            let after =
                changes.then(|| quote!(self.controller.__watch(&mut #play); self.truth = #world;));
            let call = self.call(
                index,
                [
                    quote!((&self.host, &self.untold)),
                    quote!([#(#truth),*]),
                    quote!(self.controller.#callee),
                    quote!(#after),
                ],
            );
            let lifetime = sig.receiver().and_then(|receiver| receiver.lifetime());
            let first =
                if changes { quote!(&#lifetime mut self,) } else { quote!(&#lifetime self,) };
            (first, output, quote!(#call #tell #result))
        };
        let head = signature.head(&sig.ident, &first, &self_ty.to_token_stream(), &output);
        let mut own = generics.clone();
        own.params.push(syn::parse_quote!(__H: #rt::sim::Host));
        let (doc, controller) = (
            format!("The controller's `{}`, in the simulated world.", sig.ident),
            is_generic.then(|| quote!(#self_ty,)),
        );
        quote! {
            #(#attrs)* impl #generics #self_ty #bounds { #twin }
            #(#attrs)* impl #own Sim<#controller __H> #bounds {
                #[doc = #doc] #conditions #vis #head { #body }
            }
        }
    }

    /// The twin of a program, and its wrapper `run`.
    pub(super) fn run(&self, world: &TokenStream, code: &mut Template) -> [TokenStream; 2] {
        let (rt, entry) = (self.context.options.runtime(), &self.entries[0]);
        let (signature, (twin, callee)) = (&entry.signature, self.twin(entry, code));
        let (play, result, stage) = (twin::play(), private("result"), private("stage"));
        let call =
            self.call(0, [quote!((&self.host, &#stage)), quote!([]), quote!(#callee), quote!()]);
        let head = signature.head(
            &format_ident!("run"),
            &quote!(&mut self,),
            &quote!(Self),
            &signature.sig.output.to_token_stream(),
        );
        let (world, tell) = (self.world(world, &quote!(#play.truth)), Self::tell(signature));
        let run = quote! {
            /// Runs the program, with the readings of a true world that is drawn as it goes.
            pub #head {
                let #stage = #rt::sim::Untold::default();
                #call
                self.truth = #world;
                #tell
                #result
            }
        };
        [twin.unwrap_or_default(), run]
    }
}

//! The items that a name can refer to: consts, enums, helper functions and type aliases.

use std::cell::{OnceCell, RefCell};
use std::collections::HashMap;
use std::rc::Rc;

use proc_macro2::TokenTree;
use syn::Item;
use syn::punctuated::Punctuated;

use super::constants::Constant;
use super::text::text;
use super::types;
use crate::ir::{Enum, EnumId, IntType, Scalar, Type};

/// The enums of a model, with what the IR does not keep of them.
#[derive(Default)]
pub struct Enums {
    pub(crate) list: Vec<Enum>,
    pub(crate) syntax: Vec<syn::ItemEnum>,
}

impl Enums {
    /// The declaration of an enum.
    #[must_use]
    pub fn declaration(&self, id: EnumId) -> &syn::ItemEnum {
        &self.syntax[id.0]
    }
}

/// The paths in all `#[derive(..)]`s among `attributes`.
#[must_use]
pub fn derives(attributes: &[syn::Attribute]) -> Vec<syn::Path> {
    let lists = attributes.iter().filter(|a| a.path().is_ident("derive"));
    let parser = Punctuated::<syn::Path, syn::Token![,]>::parse_terminated;
    let lists = lists.filter_map(|list| list.parse_args_with(parser).ok());
    lists.flatten().collect()
}

/// Whether `attributes` derive the trait called `name`.
#[must_use]
pub fn is_derived(name: &str, attributes: &[syn::Attribute]) -> bool {
    (derives(attributes).iter()).any(|path| types::last_name(path) == name)
}

pub(crate) fn is_conditional(attributes: &[syn::Attribute]) -> bool {
    let may_apply_cfg = |attr: &syn::Attribute| match &attr.meta {
        syn::Meta::List(list) if list.path.is_ident("cfg_attr") => {
            super::has_call(&list.tokens, "cfg")
        }
        other => other.path().is_ident("cfg"),
    };
    attributes.iter().any(may_apply_cfg)
}

/// The names that `item` declares, of the kinds that blimp gives no meaning.
fn other_names(item: &Item) -> Vec<&syn::Ident> {
    /// The `hw` in `use board::hw::{self}`.
    fn modules(tree: &syn::UseTree) -> Vec<&syn::Ident> {
        let is_self =
            |tree: &syn::UseTree| matches!(tree, syn::UseTree::Name(name) if name.ident == "self");
        match tree {
            syn::UseTree::Path(path) => {
                let is_imported = matches!(&*path.tree, syn::UseTree::Group(group) if group.items.iter().any(is_self));
                modules(&path.tree).into_iter().chain(is_imported.then_some(&path.ident)).collect()
            }
            syn::UseTree::Group(group) => group.items.iter().flat_map(modules).collect(),
            _ => Vec::new(),
        }
    }
    match item {
        Item::Mod(syn::ItemMod { ident, .. })
        | Item::Trait(syn::ItemTrait { ident, .. })
        | Item::Type(syn::ItemType { ident, .. })
        | Item::Union(syn::ItemUnion { ident, .. }) => vec![ident],
        Item::ExternCrate(item) => {
            vec![item.rename.as_ref().map_or(&item.ident, |rename| &rename.1)]
        }
        Item::Use(item) => modules(&item.tree),
        _ => Vec::new(),
    }
}

pub(crate) struct ConstItem {
    pub ty: syn::Type,
    pub expr: syn::Expr,
    pub value: OnceCell<Option<Constant>>,
}

/// A function whose body can be inlined.
pub(crate) struct Callee {
    pub attrs: Vec<syn::Attribute>,
    pub sig: syn::Signature,
    pub block: syn::Block,
}

#[derive(Clone)]
pub(crate) enum Entry {
    Const(Rc<ConstItem>),
    Function(Rc<Callee>),
    Enum(EnumId),
    Alias(Rc<syn::Type>),
    Variant(EnumId, usize),
    /// A struct, or an enum that is not modelled.
    OtherType,
    /// Something that only hides what has its name further out.
    Opaque,
}

/// A name, after that of its type if it is an associated item's.
type Key = (Option<String>, String);

/// An item of an inherent `impl`.
struct Associated {
    self_ty: syn::Type,
    key: Key,
    entry: Entry,
}

/// The items of a module or a block.
pub(crate) struct Scope {
    parent: Option<Rc<Scope>>,
    entries: RefCell<HashMap<Key, Entry>>,
    associated: RefCell<Vec<Associated>>,
    /// The `macro_rules!` that it defines.
    macros: RefCell<Vec<syn::Ident>>,
    /// Whether it has a `use ..::*` that may bring in any name.
    open: std::cell::Cell<bool>,
    pub enums: Rc<RefCell<Enums>>,
    /// How deep the evaluation of constants and aliases is, which stops cycles.
    pub depth: Rc<std::cell::Cell<usize>>,
}

impl Scope {
    pub fn new<'a>(parent: Option<&Rc<Self>>, items: impl Iterator<Item = &'a Item>) -> Rc<Self> {
        let scope = Rc::new(Self {
            parent: parent.cloned(),
            entries: RefCell::default(),
            associated: RefCell::default(),
            macros: RefCell::default(),
            open: false.into(),
            enums: parent.map(|p| p.enums.clone()).unwrap_or_default(),
            depth: parent.map(|p| p.depth.clone()).unwrap_or_default(),
        });
        let items: Vec<_> = items.collect();
        items.iter().for_each(|item| scope.declare(item));
        scope.enter_impl(None);
        for item in &items {
            if let Item::Enum(item) = item {
                scope.declare_enum(item);
            }
        }
        for item in &items {
            if let Item::Use(item) = item {
                scope.import(&item.tree, &item.attrs, &mut Vec::new());
            }
        }
        if parent.is_some() {
            scope.hide(items.iter().flat_map(|item| other_names(item)));
        }
        scope
    }

    /// Makes these `names` hide what has them further out.
    pub fn hide<'a>(&self, names: impl Iterator<Item = &'a syn::Ident>) {
        let mut entries = self.entries.borrow_mut();
        for name in names {
            entries.entry((None, name.to_string())).or_insert(Entry::Opaque);
        }
    }

    /// Sets the type whose `impl` is being read.
    ///
    /// Associated items are found by the last name of their type. That is not enough for
    /// `other::Pump`, or for a `Pump<Fast>` and a `Pump<Slow>` that have an item of the same name.
    /// The items of such a type are known only within its own `impl`s.
    pub fn enter_impl(&self, self_ty: Option<&syn::Type>) {
        let (all, mut entries) = (self.associated.borrow(), self.entries.borrow_mut());
        let same = |a: &syn::Type, b: &syn::Type| text(a) == text(b);
        let mut unclear: Vec<&syn::Type> = Vec::new();
        for item in all.iter() {
            let is_qualified =
                types::named(&item.self_ty).is_some_and(|(path, _)| path.segments.len() > 1);
            let has_rival = all
                .iter()
                .any(|other| other.key == item.key && !same(&other.self_ty, &item.self_ty));
            if is_qualified || has_rival {
                unclear.push(&item.self_ty);
            }
        }
        let affected =
            || all.iter().filter(|item| unclear.iter().any(|ty| same(ty, &item.self_ty)));
        for item in affected() {
            entries.insert(item.key.clone(), Entry::Opaque);
        }
        for item in affected().filter(|item| self_ty.is_some_and(|ty| same(ty, &item.self_ty))) {
            entries.insert(item.key.clone(), item.entry.clone());
        }
    }

    fn insert(
        &self,
        owner: Option<&String>,
        name: &syn::Ident,
        attrs: &[syn::Attribute],
        entry: Entry,
    ) {
        // The macro cannot tell whether a `cfg` holds, so it leaves such an item to rustc.
        let entry = if is_conditional(attrs) { Entry::Opaque } else { entry };
        let key = (owner.cloned(), name.to_string());
        self.entries.borrow_mut().insert(key, entry);
    }

    fn declare(&self, item: &Item) {
        let constant = |ty: &syn::Type, expr: &syn::Expr| {
            Entry::Const(Rc::new(ConstItem {
                ty: ty.clone(),
                expr: expr.clone(),
                value: OnceCell::new(),
            }))
        };
        let function = |attrs: &[syn::Attribute], sig: &syn::Signature, block: &syn::Block| {
            Entry::Function(Rc::new(Callee {
                attrs: attrs.to_vec(),
                sig: sig.clone(),
                block: block.clone(),
            }))
        };
        match item {
            Item::Const(c) => self.insert(None, &c.ident, &c.attrs, constant(&c.ty, &c.expr)),
            Item::Static(s) if matches!(s.mutability, syn::StaticMutability::None) => {
                self.insert(None, &s.ident, &s.attrs, constant(&s.ty, &s.expr));
            }
            Item::Fn(f) => {
                self.insert(None, &f.sig.ident, &f.attrs, function(&f.attrs, &f.sig, &f.block));
            }
            Item::Type(alias) if alias.generics.params.is_empty() => {
                let entry = Entry::Alias(Rc::new((*alias.ty).clone()));
                self.insert(None, &alias.ident, &alias.attrs, entry);
            }
            Item::Static(item) => self.insert(None, &item.ident, &[], Entry::Opaque),
            Item::Struct(syn::ItemStruct { ident, attrs, .. })
            | Item::Enum(syn::ItemEnum { ident, attrs, .. }) => {
                self.insert(None, ident, attrs, Entry::OtherType);
            }
            // `syn` does not parse all that may be declared there.
            Item::ForeignMod(block) => {
                for pair in super::flatten(quote::quote!(#block)).windows(2) {
                    if let [TokenTree::Ident(kind), TokenTree::Ident(name)] = pair
                        && (kind == "fn" || kind == "static" || kind == "mut")
                    {
                        self.insert(None, name, &[], Entry::Opaque);
                    }
                }
            }
            Item::Macro(syn::ItemMacro { ident: Some(name), .. }) => {
                self.macros.borrow_mut().push(name.clone());
            }
            Item::Impl(block) if block.trait_.is_none() && !is_conditional(&block.attrs) => {
                let owner = types::named(&block.self_ty).map(|ty| types::last_name(ty.0));
                for item in block.items.iter().filter(|_| owner.is_some()) {
                    let (name, attrs, entry) = match item {
                        syn::ImplItem::Const(c) => (&c.ident, &c.attrs, constant(&c.ty, &c.expr)),
                        syn::ImplItem::Fn(f) => {
                            (&f.sig.ident, &f.attrs, function(&f.attrs, &f.sig, &f.block))
                        }
                        _ => continue,
                    };
                    let entry = if is_conditional(attrs) { Entry::Opaque } else { entry };
                    self.insert(owner.as_ref(), name, &[], entry.clone());
                    let (self_ty, key) =
                        ((*block.self_ty).clone(), (owner.clone(), name.to_string()));
                    self.associated.borrow_mut().push(Associated { self_ty, key, entry });
                }
            }
            _ => {}
        }
    }

    fn declare_enum(self: &Rc<Self>, item: &syn::ItemEnum) {
        let mut variants = Vec::new();
        let mut next = 0;
        let hints = item
            .attrs
            .iter()
            .filter(|attr| attr.path().is_ident("repr"))
            .flat_map(|attr| super::flatten(quote::quote!(#attr)));
        let repr = hints
            .filter_map(|hint| IntType::named(&hint.to_string()))
            .next()
            .unwrap_or(IntType::Isize);
        for variant in &item.variants {
            if let Some((_, expr)) = &variant.discriminant {
                let Some(given) = self.integer_of(expr, repr, None) else { return };
                next = given;
            }
            if !matches!(variant.fields, syn::Fields::Unit) || is_conditional(&variant.attrs) {
                return;
            }
            variants.push((variant.ident.to_string(), next));
            next += 1;
        }
        if variants.is_empty() || variants.len() > crate::limits::ARMS {
            return;
        }
        let name = item.ident.to_string();
        let mut enums = self.enums.borrow_mut();
        let id = EnumId(enums.list.len());
        for (at, variant) in item.variants.iter().enumerate() {
            self.insert(Some(&name), &variant.ident, &item.attrs, Entry::Variant(id, at));
        }
        enums.list.push(Enum { name, variants });
        enums.syntax.push(item.clone());
        self.insert(None, &item.ident, &item.attrs, Entry::Enum(id));
    }

    fn import(
        self: &Rc<Self>,
        tree: &syn::UseTree,
        attrs: &[syn::Attribute],
        prefix: &mut Vec<String>,
    ) {
        let mut bind = |name: &syn::Ident, alias: &syn::Ident| {
            prefix.push(name.to_string());
            let entry = match self.find(prefix, None) {
                Some((entry @ (Entry::Variant(..) | Entry::Enum(_)), _)) => entry,
                _ => Entry::Opaque,
            };
            prefix.pop();
            self.insert(None, alias, attrs, entry);
        };
        match tree {
            syn::UseTree::Name(name) => bind(&name.ident, &name.ident),
            syn::UseTree::Rename(rename) => bind(&rename.ident, &rename.rename),
            syn::UseTree::Path(path) => {
                prefix.push(path.ident.to_string());
                self.import(&path.tree, attrs, prefix);
                prefix.pop();
            }
            syn::UseTree::Group(group) => {
                group.items.iter().for_each(|t| self.import(t, attrs, prefix))
            }
            syn::UseTree::Glob(_) => {
                if let Some((Entry::Enum(id), _)) = self.find(prefix, None)
                    && !is_conditional(attrs)
                {
                    let mut entries = self.entries.borrow_mut();
                    for (at, (name, _)) in
                        self.enums.borrow().list[id.0].variants.iter().enumerate()
                    {
                        let slot = entries.entry((None, name.clone()));
                        slot.or_insert(Entry::Variant(id, at));
                    }
                } else {
                    self.open.set(true);
                }
            }
        }
    }

    /// What `path` names, and the scope that declares it. `Self` means the type called `owner`.
    pub fn resolve(
        self: &Rc<Self>,
        path: &syn::Path,
        owner: Option<&str>,
    ) -> Option<(Entry, Rc<Self>)> {
        let plain =
            path.leading_colon.is_none() && path.segments.iter().all(|s| s.arguments.is_none());
        let names: Vec<_> = path.segments.iter().map(|s| s.ident.to_string()).collect();
        self.find(&names, owner).filter(|_| plain)
    }

    pub fn find(
        self: &Rc<Self>,
        names: &[String],
        owner: Option<&str>,
    ) -> Option<(Entry, Rc<Self>)> {
        let own = |name: &String| match owner {
            Some(owner) if name == "Self" => owner.to_owned(),
            _ => name.clone(),
        };
        let key = match names {
            [first, rest @ ..] if first == "self" => {
                let module = std::iter::successors(Some(self), |s| s.parent.as_ref()).last()?;
                return module.find(rest, owner);
            }
            [name] => (None, own(name)),
            [ty, name] => match self.find(&[own(ty)], None) {
                Some((Entry::Enum(id), _)) => {
                    (Some(self.enums.borrow().list[id.0].name.clone()), name.clone())
                }
                Some((_, home)) => {
                    return Some((
                        home.entries.borrow().get(&(Some(own(ty)), name.clone()))?.clone(),
                        home.clone(),
                    ));
                }
                None => return None,
            },
            _ => return None,
        };
        let scopes = || std::iter::successors(Some(self), |scope| scope.parent.as_ref());
        let (depth, entry, home) = scopes().enumerate().find_map(|(depth, scope)| {
            Some((depth, scope.entries.borrow().get(&key)?.clone(), scope.clone()))
        })?;
        let may_be_hidden = key.0.is_none() && scopes().take(depth).any(|scope| scope.open.get());
        Some(if may_be_hidden { (Entry::Opaque, self.clone()) } else { (entry, home) })
    }

    /// Whether this block, or one around it, may import any name.
    pub fn is_open(&self) -> bool {
        self.parent.as_ref().is_some_and(|parent| self.open.get() || parent.is_open())
    }

    /// Whether it, or a scope around it, defines the macro at `path`.
    pub fn defines_macro(&self, path: &syn::Path) -> bool {
        self.macros.borrow().iter().any(|name| path.is_ident(name))
            || self.parent.as_ref().is_some_and(|parent| parent.defines_macro(path))
    }

    /// Whether `path` is sure to name a struct or an enum of the model.
    pub fn declares_type(self: &Rc<Self>, path: &syn::Path) -> bool {
        matches!(self.resolve(path, None), Some((Entry::Enum(_) | Entry::OtherType, _)))
    }

    /// The same as [`types::is_plain`], but it looks through the model's aliases.
    pub fn is_plain(self: &Rc<Self>, ty: &syn::Type, is_copy: &dyn Fn(&syn::Type) -> bool) -> bool {
        types::is_plain(ty, &|part| match types::named(part)
            .and_then(|(path, _)| self.resolve(path, None))
        {
            Some((Entry::Alias(ty), scope)) => {
                self.deeper(|| Some(scope.is_plain(&ty, is_copy))).unwrap_or(false)
            }
            _ => is_copy(part),
        })
    }

    /// The names of this scope's consts.
    pub fn const_names(&self) -> Vec<String> {
        let entries = self.entries.borrow();
        entries
            .iter()
            .filter(|entry| matches!(entry.1, Entry::Const(_) | Entry::Variant(..)))
            .map(|entry| entry.0.1.clone())
            .collect()
    }

    /// The names of the model's enums, and of this scope's aliases.
    pub fn type_names(&self) -> Vec<String> {
        let entries = self.entries.borrow();
        let aliases =
            entries.iter().filter(|entry| matches!(entry.1, Entry::Alias(_) | Entry::Enum(_)));
        let enums = self.enums.borrow();
        enums
            .list
            .iter()
            .map(|item| item.name.clone())
            .chain(aliases.map(|entry| entry.0.1.clone()))
            .collect()
    }

    /// Runs `f` one level deeper, or gives up on what is too deep or a cycle.
    pub fn deeper<T>(&self, f: impl FnOnce() -> Option<T>) -> Option<T> {
        let depth = self.depth.get();
        self.depth.set(depth + 1);
        let result = if depth < crate::limits::DEPTH { f() } else { None };
        self.depth.set(depth);
        result
    }

    /// The modelled type that `ty` is, if any.
    pub fn ty(self: &Rc<Self>, ty: &syn::Type, owner: Option<&str>) -> Option<Type> {
        match types::peel(ty) {
            syn::Type::Tuple(tuple) => {
                let items = tuple.elems.iter().map(|ty| self.ty(ty, owner));
                items.collect::<Option<_>>().map(Type::Tuple)
            }
            syn::Type::Array(array) => {
                let len = self.integer(&array.len, owner)?.try_into().ok()?;
                Some(Type::Array(Box::new(self.ty(&array.elem, owner)?), len))
            }
            ty => {
                let (path, arguments) = types::named(ty)?;
                if let [payload] = arguments[..] {
                    let payload = self.ty(payload, owner).filter(|_| path.segments.len() == 1)?;
                    return (types::last_name(path) == "Option")
                        .then(|| Type::Option(Box::new(payload)));
                }
                self.named_type(path, owner)
            }
        }
    }

    pub fn named_type(self: &Rc<Self>, path: &syn::Path, owner: Option<&str>) -> Option<Type> {
        match self.resolve(path, owner) {
            Some((Entry::Enum(id), _)) => Some(Type::Scalar(Scalar::Enum(id))),
            Some((Entry::Alias(ty), scope)) => self.deeper(|| scope.ty(&ty, None)),
            Some(_) => None,
            None if path.is_ident("bool") => Some(Type::BOOL),
            None => IntType::named(&path.get_ident()?.to_string()).map(Type::int),
        }
    }
}

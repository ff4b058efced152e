//! Proofs about missions, by the logic for labelled code of Ando Saabas and Tarmo Uustalu,
//! "A Compositional Natural Semantics and Hoare Logic for Low-Level Languages" (SGOTO).
//!
//! Its rule for the union of pieces of code asks for one invariant, "at each label, that label's
//! assertion", which each piece keeps. That is a controller's invariant, for a controller whose
//! methods are the pieces and which has the label as a field. So [`Labelled`] builds such a model, and
//! the engines do the rest. A subgraph is one piece, known only by its entries and exits.

mod labelled;
mod walk;

use std::collections::BTreeMap;

use blimp_lang::ir::{Claim, Model, Next, Obligation, SiteId};

use crate::constants::Constants;
use crate::prover::{Conclusion, Proof, Prover, Verdict};
use crate::settings::Settings;
use labelled::{Labelled, Subgraphs};
pub(crate) use walk::walk;

/// The work on the missions of one controller.
pub(crate) struct Missions {
    model: Model,
    constants: Constants,
    file: String,
    settings: Settings,
    /// By the index of the mission, and whether its subgraphs are summed up.
    provers: BTreeMap<(usize, bool), Prover>,
}

impl Missions {
    pub fn new(model: &Model, constants: &Constants, file: &str, settings: &Settings) -> Self {
        let (model, constants, settings) = (model.clone(), constants.clone(), settings.clone());
        Self { model, constants, file: file.to_owned(), settings, provers: BTreeMap::new() }
    }

    /// The same missions with no work done, under other settings.
    pub fn with_settings(&self, settings: Settings) -> Self {
        Self::new(&self.model, &self.constants, &self.file, &settings)
    }

    /// Their obligations, each named as `mission::claim`.
    pub fn obligations(&self) -> impl Iterator<Item = Obligation> {
        self.model.missions.iter().flat_map(|mission| {
            let named = |own: Obligation| Obligation {
                name: format!("{}::{}", mission.name, own.name),
                ..own
            };
            self.model.obligations_of(mission).into_iter().map(named)
        })
    }

    /// The mission and the obligation that `path` names.
    pub fn find<'n>(&self, path: &'n str) -> Option<(usize, &'n str)> {
        let (mission, name) = path.split_once("::")?;
        Some((self.model.missions.iter().position(|own| own.name == mission)?, name))
    }

    /// The assertions at the exits of the subgraphs of `mission` that are proved. Each subgraph
    /// has one prover, however often it is run.
    fn guarantees(&mut self, mission: usize) -> Vec<SiteId> {
        let mut claims = Vec::new();
        for place in &self.model.missions[mission].places {
            let Next::Through { mission: callee, exits, .. } = &place.next else { continue };
            let own = &self.model.missions[*callee];
            let functions = exits.iter().filter_map(|exit| own.places[exit.0].claims);
            let sites: Vec<_> = functions
                .flat_map(|at| &self.model.functions[at].ensures)
                .map(|spec| spec.site)
                .collect();
            let at_exits = self
                .model
                .obligations_of(own)
                .into_iter()
                .filter(|own| own.claim == Claim::Invariant && sites.contains(&own.sites[0]));
            claims.extend(at_exits.map(|obligation| (*callee, obligation)));
        }
        let mut proved = Vec::new();
        for (callee, obligation) in claims {
            // The caller takes a guarantee as it is written, so it must hold with no caveat.
            let Conclusion { verdict, caveats, .. } = self.conclude(callee, &obligation.name);
            if matches!(verdict, Verdict::Proved(_)) && caveats.is_empty() {
                proved.extend(obligation.sites);
            }
        }
        proved
    }

    /// Its prover, with the subgraphs summed up if `is_modular`, or else written out.
    pub fn prover(&mut self, mission: usize, is_modular: bool) -> &mut Prover {
        let is_modular = is_modular && self.has_subgraphs(mission);
        let is_new = !self.provers.contains_key(&(mission, is_modular));
        let subgraphs = match is_modular && is_new {
            true => Subgraphs::SummedUp(self.guarantees(mission)),
            false => Subgraphs::WrittenOut,
        };
        self.provers.entry((mission, is_modular)).or_insert_with(|| {
            let Labelled { model, obligations, label } =
                Labelled::new(&self.model, mission, &subgraphs);
            let time = self.settings.time / if is_modular { 4 } else { 1 };
            let settings = Settings { time, ..self.settings.clone() };
            Prover::of(model, obligations, self.constants.clone(), &self.file, settings)
                .labelled(label, !is_modular)
        })
    }

    fn has_subgraphs(&self, mission: usize) -> bool {
        self.model.missions[mission]
            .places
            .iter()
            .any(|place| matches!(place.next, Next::Through { .. }))
    }

    /// Whether the obligation with this name is first tried with the subgraphs summed up.
    fn tries_modular(&self, mission: usize, name: &str) -> bool {
        let obligations = self.model.obligations_of(&self.model.missions[mission]);
        let needs_runs =
            obligations.iter().any(|own| own.name == name && own.claim == Claim::NotVacuous);
        self.has_subgraphs(mission) && !needs_runs
    }

    /// Whether the obligation with this name needs no more attempts.
    pub fn is_finished(&mut self, mission: usize, name: &str) -> bool {
        if self.tries_modular(mission, name) {
            let Some(modular) = self.provers.get_mut(&(mission, true)) else { return false };
            if !modular.is_finished(name) {
                return false;
            } else if let Verdict::Proved(_) = modular.verdict(name) {
                return true;
            }
        }
        self.provers.get_mut(&(mission, false)).is_some_and(|prover| prover.is_finished(name))
    }

    /// A run through a subgraph that is summed up may be no real one, so only a proof counts there.
    pub fn conclude(&mut self, mission: usize, name: &str) -> Conclusion {
        if self.tries_modular(mission, name) {
            let modular = self.prover(mission, true).conclude(name);
            if let Verdict::Proved(_) = modular.verdict {
                // It rests on the proofs of the subgraphs, and so on their consts too.
                let constants = self.prover(mission, false).outside_constants();
                return Conclusion { verdict: Verdict::Proved(Proof::Union), constants, ..modular };
            }
        }
        self.prover(mission, false).conclude(name)
    }
}

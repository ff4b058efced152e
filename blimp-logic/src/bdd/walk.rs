//! Reading points out of a diagram.

use std::collections::{BTreeSet, HashSet};

use super::{Bdd, Node, TRUE};

impl Bdd {
    /// The value of `node` at `point`, which has a value for each level.
    pub fn contains(&self, mut node: Node, point: &[bool]) -> bool {
        while node > TRUE {
            let entry = &self.nodes[node as usize];
            node = if point[entry.level as usize] { entry.high } else { entry.low };
        }
        node == TRUE
    }

    /// Moves `point` into `node`, changing only the levels that are `free`, and as late as it can.
    pub fn steer(&self, node: Node, point: &mut [bool], free: &impl Fn(u32) -> bool) -> bool {
        self.descend(node, point, free, &mut HashSet::new())
    }

    fn descend(
        &self,
        mut node: Node,
        point: &mut [bool],
        free: &impl Fn(u32) -> bool,
        dead: &mut HashSet<Node>,
    ) -> bool {
        while node > TRUE && !free(self.nodes[node as usize].level) {
            let entry = &self.nodes[node as usize];
            node = if point[entry.level as usize] { entry.high } else { entry.low };
        }
        if node <= TRUE || !dead.insert(node) {
            return node == TRUE;
        }
        let (entry, level) = (self.nodes[node as usize], self.nodes[node as usize].level as usize);
        (0..2).any(|_| {
            let found =
                self.descend(if point[level] { entry.high } else { entry.low }, point, free, dead);
            point[level] ^= !found;
            found
        })
    }

    /// The level that `node` tests, and what follows if that is false and true, unless it is constant.
    pub fn branches(&self, node: Node) -> Option<(u32, [Node; 2])> {
        let entry = &self.nodes[node as usize];
        (node > TRUE).then_some((entry.level, [entry.low, entry.high]))
    }

    /// The levels that `node` depends on.
    pub fn support(&self, node: Node) -> BTreeSet<u32> {
        let (mut seen, mut open, mut levels) = (HashSet::new(), vec![node], BTreeSet::new());
        while let Some(node) = open.pop() {
            if node > TRUE && seen.insert(node) {
                let entry = &self.nodes[node as usize];
                levels.insert(entry.level);
                open.extend([entry.low, entry.high]);
            }
        }
        levels
    }
}

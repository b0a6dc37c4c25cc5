//! The strongly connected components of the positive dependency graph, by Tarjan's algorithm.

use crate::error::Result;
use crate::lists::Lists;
use crate::program::Program;
use crate::watch::Watch;

/// For each atom, a number that it shares with just the atoms that lie on a positive cycle with it.
pub fn components(program: &Program, watch: &Watch) -> Result<Vec<u32>> {
    const NONE: u32 = u32::MAX;
    // Edges lead from a head atom to its rule and on to the body, so their number is linear.
    let atoms = program.atom_count();
    let edges = program.rules().enumerate().flat_map(|(index, rule)| {
        let heads = rule.head.iter().map(move |atom| (atom.index(), (atoms + index) as u32));
        let positive = rule.body.iter().filter(|literal| literal.is_positive());
        heads.chain(positive.map(move |literal| (atoms + index, literal.atom().0)))
    });
    let successors = Lists::group(atoms + program.rule_count(), edges);

    // `low` is the lowest place on `open` that a vertex is known to reach.
    let (mut low, mut component) = (vec![NONE; successors.len()], vec![NONE; successors.len()]);
    let (mut open, mut path, mut step) = (Vec::new(), Vec::new(), 0);
    for root in 0..atoms {
        if low[root] == NONE {
            path.push((root, open.len(), successors[root].iter()));
        }
        while let Some((vertex, place, rest)) = path.last_mut() {
            let (vertex, place) = (*vertex, *place);
            step += 1;
            watch.tick(step)?;
            if low[vertex] == NONE {
                low[vertex] = place as u32;
                open.push(vertex);
            }
            match rest.as_slice().first().map(|&next| next as usize) {
                // The edge is looked at again on the way back.
                Some(next) if low[next] == NONE => path.push((next, open.len(), successors[next].iter())),
                Some(next) => {
                    rest.next();
                    if component[next] == NONE {
                        low[vertex] = low[vertex].min(low[next]);
                    }
                }
                None => {
                    path.pop();
                    if low[vertex] == place as u32 {
                        open.drain(place..).for_each(|member| component[member] = vertex as u32);
                    }
                }
            }
        }
    }
    component.truncate(atoms);
    Ok(component)
}
